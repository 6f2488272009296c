//! Trees of tokens that are cancelled and time out while threads sleep and read under them. A
//! cancellation that is missed shows as a hang.

use std::net::UdpSocket;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use park::io::Interruptible;
use park::{CancelCause, CancelToken};

use crate::actor::Actor;
use crate::round::Round;

/// Tokens that all the actors share. A cancelled one is replaced by the next actor to find it so.
struct Forest {
    places: [Mutex<CancelToken>; 4],
    /// Hooks that were registered and kept until their token was cancelled, less those that have run.
    owed: Arc<AtomicUsize>,
}

impl Forest {
    fn new() -> Self {
        Self {
            places: Default::default(),
            owed: Arc::default(),
        }
    }

    fn pick(&self, me: &mut Actor) -> CancelToken {
        let [place, other] = [(); 2].map(|()| &self.places[me.rng.below(self.places.len())]);
        let parent = other.lock().unwrap().clone();
        let mut token = place.lock().unwrap();
        if token.is_cancelled() {
            *token = if me.rng.one_in(3) {
                CancelToken::new()
            } else {
                parent.child()
            };
        }
        token.clone()
    }

    /// Runs `f` under a new token and up to two others, having seen to it that one will be cancelled.
    /// `f` is given a token that follows them all.
    fn doomed<R>(&self, me: &mut Actor, f: impl FnOnce(&CancelToken, &mut Actor) -> R) -> R {
        let (parent, unrelated) = (self.pick(me), self.pick(me));
        let own = (0..me.rng.below(20)).fold(parent.child(), |token, _| token.child());
        let (moment, start) = (me.moment(), Instant::now());
        let private = CancelToken::new();
        me.rng
            .pick(&[&own, &own, &parent, &unrelated, &private])
            .cancel_after(moment);
        if me.rng.one_in(4) {
            self.pick(me).cancel();
        }
        let result = unrelated.run(|| private.run(|| own.run(|| f(&CancelToken::current(), me))));
        let is_early = private.cause() == Some(CancelCause::TimedOut) && start.elapsed() < moment;
        assert!(!is_early, "a deadline fired early");
        assert!(
            !parent.is_cancelled() || own.is_cancelled(),
            "a descendant was missed"
        );
        result
    }
}

pub fn trees(round: &mut Round) {
    while round.goes_on() {
        let forest = Arc::new(Forest::new());
        round.steps = round.steps.div_ceil(4);
        round.burst(&forest, |forest, me| {
            forest.doomed(me, |all, me| wait_under(forest, all, me))
        });
        assert_eq!(
            forest.owed.load(SeqCst),
            0,
            "a hook ran twice, or not at all"
        );
    }
}

fn wait_under(forest: &Forest, all: &CancelToken, me: &mut Actor) {
    let (owed, ran) = (Arc::clone(&forest.owed), CancelToken::new());
    let hook = me.rng.one_in(4).then(|| {
        let ran = ran.clone();
        owed.fetch_add(1, SeqCst);
        all.on_cancel(move || {
            owed.fetch_sub(1, SeqCst);
            ran.cancel();
        })
    });
    drop(all.child().on_cancel(|| ()));
    // Other actors interrupt this one too.
    while !all.is_cancelled() {
        match me.rng.below(5) {
            0 => assert!(park::sleep(Duration::MAX).is_err()),
            1 => park::park(),
            2 => assert!(all.wait().is_err() || all.is_cancelled()),
            3 => _ = park::shielded(|| park::block_on(all.wait_async())),
            _ => _ = park::block_on(park::sleep_async(me.moment())),
        }
    }
    assert!(
        park::interrupted() && park::interrupted(),
        "a cancellation was used up"
    );
    while hook.is_some() && park::shielded(|| ran.wait()).is_err() {}
}

/// Numbers that the actors send to one socket, and read from it under doomed tokens.
struct Post {
    forest: Forest,
    socket: Interruptible<UdpSocket>,
    /// The sum of those sent less the sum of those read.
    unread: AtomicUsize,
}

impl Post {
    fn receive(&self) -> std::io::Result<()> {
        let mut number = [0];
        self.socket.read_with(|socket| socket.recv(&mut number))?;
        self.unread.fetch_sub(number[0].into(), SeqCst);
        Ok(())
    }
}

pub fn datagrams(round: &mut Round) {
    /// Few enough that the system drops none.
    const MOST_UNREAD: usize = 16;

    while round.goes_on() {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.connect(socket.local_addr().unwrap()).unwrap();
        let post = Arc::new(Post {
            forest: Forest::new(),
            socket: Interruptible::new(socket).unwrap(),
            unread: AtomicUsize::new(0),
        });
        round.steps = round.steps.div_ceil(4);
        round.burst(&post, |post, me| {
            let outcome = post.forest.doomed(me, |_, me| {
                if me.rng.one_in(2) {
                    return post.receive();
                }
                let number = 1 + me.rng.below(3);
                let add = |sum| (sum < MOST_UNREAD).then_some(sum + number);
                if post.unread.try_update(SeqCst, SeqCst, add).is_err() {
                    return Ok(());
                }
                let sent = post
                    .socket
                    .write_with(|socket| socket.send(&[number as u8]));
                sent.map(drop)
                    .inspect_err(|_| _ = post.unread.fetch_sub(number, SeqCst))
            });
            assert!(
                outcome.as_ref().err().is_none_or(concurrent::is_interrupt),
                "{outcome:?}"
            );
        });
        // This hangs if a read that failed took a number.
        while post.unread.load(SeqCst) > 0 {
            post.receive().unwrap();
        }
        assert!(
            post.socket.get_ref().recv(&mut [0]).is_err(),
            "a failed write sent its number"
        );
    }
}
