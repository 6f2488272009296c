//! The rows of a channel's batches and permits.

use concurrent::channel::{self, Receiver, Sender};

use crate::table::{HeapUse, PLAIN, Row, Traits, rows, scene};

/// A vector of this type never allocates.
type Value = ();
type Make = fn() -> (Sender<Value>, Receiver<Value>);

const AS_A_TASK: Traits = Traits {
    heap_use: HeapUse::BeforeWaiting,
    survives_a_fork: false,
    ..PLAIN
};

pub fn rows(rows: &mut Vec<Row>) {
    let makes: [Make; _] = [|| channel::bounded(2), channel::priority];
    for make in makes {
        let empty = |traits| {
            scene(traits, make, |(sender, _), meanwhile| {
                meanwhile();
                sender.send(()).unwrap();
            })
        };
        rows!(rows, empty(PLAIN), |(_, receiver), limit|
            receiver.recv_many(&mut Vec::new(), 2).is_ok();
            receiver.recv_many_for(&mut Vec::new(), 2, limit.timeout).is_ok();
            receiver.recv_many_until(&mut Vec::new(), 2, limit.deadline).is_ok();
        );
        rows!(rows, empty(AS_A_TASK), |(_, receiver), limit|
            park::block_on_for(receiver.recv_many_async(&mut Vec::new(), 2), limit.timeout).is_ok();
        );
    }
    let full = |traits| {
        scene(traits, makes[0], |(sender, receiver), meanwhile| {
            sender.send_many(&mut vec![(); 2]).unwrap();
            meanwhile();
            assert_eq!(receiver.recv_many(&mut Vec::new(), 2), Ok(2));
        })
    };
    rows!(rows, full(PLAIN), |(sender, _), limit|
        sender.send_many(&mut vec![(); 2]).is_ok();
        sender.send_many_for(&mut vec![(); 2], limit.timeout).is_ok();
        sender.send_many_until(&mut vec![(); 2], limit.deadline).is_ok();
        sender.reserve().is_ok();
        sender.reserve_for(limit.timeout).is_ok();
        sender.reserve_until(limit.deadline).is_ok();
        sender.reserve_many(2).is_ok();
        sender.reserve_many_for(2, limit.timeout).is_ok();
        sender.reserve_many_until(2, limit.deadline).is_ok();
    );
    rows!(rows, full(AS_A_TASK), |(sender, _), limit|
        park::block_on_for(sender.send_many_async(&mut vec![(); 2]), limit.timeout).is_ok();
        park::block_on_for(sender.reserve_async(), limit.timeout).is_ok();
        park::block_on_for(sender.reserve_many_async(2), limit.timeout).is_ok();
    );
    let open = scene(AS_A_TASK, makes[0], |(_, receiver), meanwhile| {
        meanwhile();
        receiver.close();
    });
    rows!(rows, open, |(sender, _), limit|
        park::block_on_for(sender.closed_async(), limit.timeout).is_ok();
    );
}
