use std::cell::Cell;
use std::sync::Arc;

use concurrent::{CopyOnWriteVec, IndexError};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{elsewhere, panic_message, watchdog};
use crate::{in_parallel, seeded};

#[test]
fn list_matches_a_vec_and_snapshots_never_change() {
    let _dog = watchdog();
    let step = (0..11, 0..8usize, 0..12u8, vec(0..12u8, 0..5));
    proptest!(seeded(), |(steps in vec(step, 0..60))| {
        let (list, mut model) = (CopyOnWriteVec::new(), Vec::new());
        for (operation, index, value, values) in steps {
            let (snapshot, iter, before) = (list.snapshot(), list.iter(), model.clone());
            let mut push_if_absent = |value| {
                let absent = !model.contains(&value);
                model.extend(absent.then_some(value));
                absent
            };
            match operation {
                0 => prop_assert_eq!(list.push_if_absent(value), push_if_absent(value)),
                1 => {
                    let added = values.iter().filter(|&&value| push_if_absent(value)).count();
                    prop_assert_eq!(list.push_all_absent(values), added);
                }
                2 => {
                    let expected = (index <= model.len()).then(|| model.insert(index, value));
                    let outcome = list.insert(index, value).map_err(IndexError::into_inner);
                    prop_assert_eq!(outcome, expected.ok_or(value));
                }
                3 => {
                    let expected = model.get_mut(index).map(|old| std::mem::replace(old, value));
                    let outcome = list.set(index, value).map_err(IndexError::into_inner);
                    prop_assert_eq!(outcome, expected.ok_or(value));
                }
                4 => {
                    let expected = (index < model.len()).then(|| model.remove(index));
                    prop_assert_eq!(list.remove(index), expected);
                }
                5 => {
                    let found = model.iter().position(|&item| item == value);
                    prop_assert_eq!(list.remove_item(&value), found.map(|i| model.remove(i)).is_some());
                }
                6 => _ = (list.push(value), model.push(value)),
                7 => _ = (model.extend(&values), list.push_all(values)),
                8 => _ = (list.retain(|&n| n > value), model.retain(|&n| n > value)),
                9 => _ = (list.update(|items| items.reverse()), model.reverse()),
                _ => _ = (list.clear(), model.clear()),
            }
            prop_assert_eq!(list.to_vec(), &*model);
            prop_assert_eq!((list.len(), list.is_empty()), (model.len(), model.is_empty()));
            prop_assert_eq!(list.get(index), model.get(index).copied());
            prop_assert_eq!(list.contains(&value), model.contains(&value));
            prop_assert_eq!(&*snapshot, &*before);
            prop_assert!(iter.rev().eq(before.into_iter().rev()));
        }
    });
}

#[test]
fn readers_neither_wait_for_a_writer_nor_see_its_unfinished_edits() {
    let _dog = watchdog();
    let list = CopyOnWriteVec::from_iter([1, 2]);
    list.update(|items| {
        items.clear();
        assert_eq!(elsewhere(|| (list.get(1), list.len())), (Some(2), 2));
        assert_eq!(*list.snapshot(), [1, 2]);
    });
    assert!(list.is_empty());
}

#[test]
fn racing_writers_lose_no_edit_and_add_each_absent_value_once() {
    let _dog = watchdog();
    let list = CopyOnWriteVec::new();
    let added = in_parallel(4, |_| (0..300).filter(|&n| list.push_if_absent(n)).count());
    assert_eq!(added.iter().sum::<usize>(), 300);
    assert!(list.iter().eq(0..300));
}

#[test]
fn write_inside_a_write_panics_instead_of_hanging_and_changes_nothing() {
    let _dog = watchdog();
    let list = CopyOnWriteVec::from(vec![1]);
    let message = panic_message(|| list.update(|items| list.push(items.remove(0))));
    assert!(message.contains("inside another write"));
    elsewhere(|| list.push(2));
    assert_eq!(list.to_vec(), [1, 2]);
}

thread_local! {
    /// How many more clones or comparisons succeed on this thread.
    static FUSE: Cell<usize> = const { Cell::new(usize::MAX) };
}

fn burn() {
    assert!(FUSE.replace(FUSE.get().wrapping_sub(1)) != 0, "fuse");
}

static VICTIM: CopyOnWriteVec<Awkward> = CopyOnWriteVec::new();

/// Panics when the fuse runs out, and writes to `VICTIM` when dropped. The `Arc` counts the living.
struct Awkward(u8, Arc<()>);

impl Clone for Awkward {
    fn clone(&self) -> Self {
        burn();
        Self(self.0, Arc::clone(&self.1))
    }
}

impl PartialEq for Awkward {
    fn eq(&self, other: &Self) -> bool {
        burn();
        self.0 == other.0
    }
}

impl Drop for Awkward {
    fn drop(&mut self) {
        assert!(VICTIM.remove(usize::MAX).is_none());
    }
}

#[test]
fn write_that_panics_leaves_the_list_and_drops_each_element_once_outside_the_lock() {
    let _dog = watchdog();
    let living = Arc::new(());
    let new = |n| Awkward(n, Arc::clone(&living));
    let writes: [&dyn Fn(); 9] = [
        &|| VICTIM.push(new(9)),
        &|| drop(VICTIM.insert(1, new(9))),
        &|| drop(VICTIM.set(1, new(9))),
        &|| drop(VICTIM.remove(1)),
        &|| VICTIM.retain(|item| item.0 != 0),
        &|| VICTIM.push_all([new(9)]),
        &|| _ = VICTIM.push_if_absent(new(9)),
        &|| _ = VICTIM.push_all_absent([new(1), new(9)]),
        &|| _ = VICTIM.remove_item(&new(1)),
    ];
    for write in writes {
        VICTIM.push_all([0, 1, 2].map(new));
        for fuse in 0.. {
            FUSE.set(fuse);
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(write));
            FUSE.set(usize::MAX);
            assert_eq!(Arc::strong_count(&living), 1 + VICTIM.len());
            let Err(payload) = outcome else { break };
            assert_eq!(payload.downcast_ref(), Some(&"fuse"));
            assert!(VICTIM.iter().map(|item| item.0).eq(0..3));
        }
        VICTIM.clear();
        assert_eq!(Arc::strong_count(&living), 1);
    }
}

#[test]
fn clones_are_independent_and_elements_may_be_empty_or_borrowed() {
    let _dog = watchdog();
    let word = String::from("borrowed");
    let list = CopyOnWriteVec::from(vec![word.as_str()]);
    let mut copy = list.clone();
    assert_eq!(copy, list);
    copy.extend(["more"]);
    assert_eq!(
        format!("{list:?} {copy:?}"),
        r#"["borrowed"] ["borrowed", "more"]"#
    );

    let units = CopyOnWriteVec::from_iter([(); 2]);
    units.insert(1, ()).unwrap();
    assert_eq!((units.remove(2), units.remove(2)), (Some(()), None));
}

#[cfg(feature = "serde")]
#[test]
fn list_serializes_as_a_sequence() {
    let _dog = watchdog();
    let list: CopyOnWriteVec<u8> = serde_json::from_str("[3, 1]").unwrap();
    list.push(2);
    assert_eq!(serde_json::to_string(&list).unwrap(), "[3,1,2]");
    assert!(serde_json::from_str::<CopyOnWriteVec<u8>>("[300]").is_err());
}
