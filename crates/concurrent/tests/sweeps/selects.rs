//! The rows of selects, and of the timers' channels.

use concurrent::channel::{self, Receiver, Select, Sender};
use concurrent::select;

use crate::table::{HeapUse, Obstacle, PLAIN, Row, Traits, rows, scene};

const WATCHES: Traits = Traits {
    heap_use: HeapUse::BeforeWaiting,
    ..PLAIN
};

/// On a rendezvous the obstacle is that there is no partner.
const MEETS: Traits = Traits {
    obstacle: Obstacle::Momentary,
    ..WATCHES
};

fn receive(receiver: &Receiver<u8>) -> Select<'_> {
    let mut select = Select::new();
    select.recv(receiver);
    select
}

pub fn add(rows: &mut Vec<Row>) {
    type Ends = (Sender<u8>, Receiver<u8>);
    let makes: [(_, fn() -> Ends); _] = [
        (MEETS, || channel::bounded(0)),
        (WATCHES, || channel::bounded(1)),
        (WATCHES, channel::priority),
    ];
    for (traits, make) in makes {
        let empty = scene(traits, make, |(sender, _), meanwhile| {
            meanwhile();
            let _if_anyone_waits = sender.try_send(1);
        });
        rows!(rows, empty, |(_, receiver), limit|
            select!(recv(receiver) -> _ => ()).is_ok();
            select!(recv(receiver) -> _ => true, default(limit.timeout) => false) == Ok(true);
            receive(receiver).select().is_ok();
            receive(receiver).select_for(limit.timeout).is_ok();
            receive(receiver).select_until(limit.deadline).is_ok();
        );
    }
    for (traits, make) in makes.into_iter().take(2) {
        let full = scene(traits, make, |(sender, receiver), meanwhile| {
            let _if_there_is_room = sender.try_send(0);
            meanwhile();
            let _if_anyone_waits = receiver.try_recv();
        });
        rows!(rows, full, |(sender, _), limit|
            select!(send(sender, 1) -> _ => ()).is_ok();
            select!(send(sender, 1) -> _ => true, default(limit.timeout) => false) == Ok(true);
        );
    }
    let empty = scene(WATCHES, makes[1].1, |(sender, _), meanwhile| {
        meanwhile();
        sender.send(1).unwrap();
    });
    rows!(rows, empty, |(_, receiver), limit|
        receive(receiver).ready().is_ok();
        receive(receiver).ready_for(limit.timeout).is_ok();
        receive(receiver).ready_until(limit.deadline).is_ok();
    );
    let far_off = Traits {
        obstacle: Obstacle::Permanent,
        ..WATCHES
    };
    let timer = scene(
        far_off,
        || channel::after(support::LONG),
        |_, meanwhile| meanwhile(),
    );
    rows!(rows, timer, |timer, limit|
        timer.recv_for(limit.timeout).is_ok();
        timer.recv_until(limit.deadline).is_ok();
    );
}
