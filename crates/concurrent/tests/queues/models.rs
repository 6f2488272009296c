//! Each queue against a plain `Vec`, on seeded sequences of calls.

use std::sync::Arc;
use std::time::{Duration, Instant};

use concurrent::{BlockingQueue, DelayQueue, PutError, TakeError};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::contents::Tagged;
use crate::fixtures::*;
use crate::support::{LONG, watchdog};

#[derive(Clone, Debug)]
enum Call {
    Put(Vec<u8>),
    Take,
    Drain(usize),
    Remove(u8),
    ExtractMultiplesOf(usize),
    Clear,
    Close,
}

const KEYS: u8 = 8;

fn calls() -> impl Strategy<Value = Vec<Call>> {
    let call = prop_oneof![
        60 => prop::collection::vec(0..KEYS, 1..10).prop_map(Call::Put),
        60 => Just(Call::Take),
        15 => (0..12_usize).prop_map(Call::Drain),
        20 => (0..KEYS).prop_map(Call::Remove),
        15 => (2..7_usize).prop_map(Call::ExtractMultiplesOf),
        2 => Just(Call::Clear),
        1 => Just(Call::Close),
    ];
    prop::collection::vec(call, 0..60)
}

struct Model {
    /// In the order of taking.
    elements: Vec<Tagged>,
    capacity: usize,
    by_key: bool,
    /// A heap shows its elements in no order.
    is_heap: bool,
    /// Elements with this key or a greater are not due.
    hidden_from: u8,
    closed: bool,
}

fn tags(elements: impl IntoIterator<Item = Tagged>) -> Vec<usize> {
    elements.into_iter().map(|each| each.tag).collect()
}

impl Model {
    fn new(capacity: usize, by_key: bool) -> Self {
        Self {
            elements: Vec::new(),
            capacity,
            by_key,
            is_heap: by_key,
            hidden_from: KEYS,
            closed: false,
        }
    }

    fn put(&mut self, value: Tagged) -> Result<(), PutError<Tagged>> {
        if self.closed {
            return Err(PutError::Closed(value));
        } else if self.elements.len() == self.capacity {
            return Err(PutError::Full(value));
        }
        self.elements.push(value);
        if self.by_key {
            self.elements.sort();
        }
        Ok(())
    }

    fn drain(&mut self, limit: usize) -> Vec<usize> {
        let due = self
            .elements
            .iter()
            .take_while(|each| each.key < self.hidden_from);
        let count = due.count().min(limit);
        tags(self.elements.drain(..count))
    }

    fn take(&mut self) -> Result<usize, TakeError> {
        let ended = self.closed && self.elements.is_empty();
        self.drain(1).pop().ok_or(if ended {
            TakeError::Closed
        } else {
            TakeError::Empty
        })
    }

    fn assert_same(&self, mut actual: Vec<Tagged>, expected: Vec<Tagged>) {
        if self.is_heap {
            actual.sort_by_key(|each| (self.by_key.then_some(each.key), each.tag));
        }
        assert_eq!(tags(actual), tags(expected));
    }

    fn follow(
        mut self,
        queue: &dyn BlockingQueue<Tagged>,
        put: impl Fn(Tagged) -> Result<(), PutError<Tagged>>,
        calls: Vec<Call>,
    ) {
        let mut next_tag = 0..;
        for call in calls {
            match call {
                Call::Put(keys) => {
                    for (key, tag) in keys.into_iter().zip(&mut next_tag) {
                        assert_eq!(put(Tagged { key, tag }), self.put(Tagged { key, tag }));
                    }
                }
                Call::Take => assert_eq!(queue.try_take().map(|each| each.tag), self.take()),
                Call::Drain(limit) => {
                    let mut out = Vec::new();
                    assert_eq!(queue.drain_to(&mut out, limit), out.len());
                    assert_eq!(tags(out), self.drain(limit));
                }
                Call::Remove(key) => {
                    let value = Tagged { key, tag: 0 };
                    let oldest = self.elements.iter().find(|&&each| each == value).copied();
                    assert_eq!(queue.contains(&value), oldest.is_some());
                    let removed = queue.remove(&value);
                    assert_eq!(removed, oldest);
                    assert!(self.is_heap || tags(removed) == tags(oldest));
                    self.elements.retain(|each| tags(removed) != [each.tag]);
                }
                Call::ExtractMultiplesOf(n) => {
                    let expected = self
                        .elements
                        .extract_if(.., |each| each.tag % n == 0)
                        .collect();
                    self.assert_same(queue.extract_if(&mut |each| each.tag % n == 0), expected);
                }
                Call::Clear => {
                    queue.clear();
                    self.elements.clear();
                }
                Call::Close => {
                    queue.close();
                    self.closed = true;
                }
            }
            let len = self.elements.len();
            let room = if self.capacity == usize::MAX {
                usize::MAX
            } else {
                self.capacity - len
            };
            assert_eq!((queue.len(), queue.remaining_capacity()), (len, room));
            assert_eq!(
                (queue.is_empty(), queue.is_closed()),
                (len == 0, self.closed)
            );
            // Looking after every call would put a heap in order before any other call met it.
            if len.is_multiple_of(3) {
                assert_eq!(tags(queue.peek()), tags(self.elements.first().copied()));
                self.assert_same(queue.to_vec(), self.elements.clone());
            }
        }
    }
}

fn check(test: impl Fn(usize, Vec<Call>)) {
    let config = Config {
        cases: 64,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&(1..40_usize, calls()), |(capacity, calls)| {
        test(capacity, calls);
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn every_queue_behaves_as_its_model() {
    let _dog = watchdog();
    for kind in each(ALL) {
        check(|capacity, calls| {
            let queue = kind.make(capacity);
            let capacity = match kind {
                _ if BOUNDED.contains(&kind) => capacity,
                _ if DIRECT.contains(&kind) => 0,
                _ => usize::MAX,
            };
            let mut model = Model::new(capacity, kind == Kind::Priority);
            model.is_heap |= kind == Kind::Delay;
            model.follow(&queue, |value| queue.try_put(value), calls);
        });
    }
}

#[test]
fn the_provided_methods_complete_a_users_queue() {
    let _dog = watchdog();
    check(|_, calls| {
        let queue = Arc::new(Homemade::default());
        Model::new(usize::MAX, false).follow(&queue, |value| queue.try_put(value), calls);
    });
}

#[test]
fn a_delay_queue_with_past_and_future_elements_behaves_as_its_model() {
    let _dog = watchdog();
    const FIRST_NOT_DUE: u8 = 6;
    let now = Instant::now();
    let due = |key: u8| match key {
        ..FIRST_NOT_DUE => now - Duration::from_millis((KEYS - key).into()),
        _ => now + LONG * key.into(),
    };
    check(|_, calls| {
        let queue = DelayQueue::new();
        let model = Model {
            hidden_from: FIRST_NOT_DUE,
            ..Model::new(usize::MAX, true)
        };
        model.follow(&queue, |value| queue.put_at(value, due(value.key)), calls);
    });
}
