//! Writes readers: functions from a slot to the value of a free variable or formula.
//!
//! Sites that see only the module's own scope share one reader, which saves V8 a function to compile for each.

use std::cell::RefCell;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

/// The expression of each slot.
pub type Slots = BTreeMap<usize, String>;

#[derive(Default)]
pub struct Readers {
    numbers: RefCell<FxHashMap<String, usize>>,
    shared: RefCell<Slots>,
}

impl Readers {
    /// The slot of an expression, which is the same throughout the module.
    pub fn slot(&self, expression: &str) -> usize {
        let mut numbers = self.numbers.borrow_mut();
        let next = numbers.len();
        *numbers.entry(expression.to_owned()).or_insert(next)
    }

    /// A reader to be written beside its site.
    pub fn own(&self, slots: &Slots) -> String {
        match slots.first_key_value() {
            Some((_, expression)) if slots.len() == 1 => format!("(($r_i,$r_v)=>{expression})"),
            _ => format!("(($r_i,$r_v)=>{})", body(slots)),
        }
    }

    /// Adds `slots` to the shared reader, and gives its name.
    pub fn share(&self, slots: &Slots) -> String {
        self.shared.borrow_mut().extend(slots.clone());
        "$r_read".to_owned()
    }

    /// The statement that declares the shared reader. The parentheses make V8 compile it in its first pass.
    pub fn declaration(&self) -> String {
        let shared = self.shared.borrow();
        if shared.is_empty() { String::new() } else { format!("var $r_read=(function($r_i,$r_v){});", body(&shared)) }
    }
}

fn body(slots: &Slots) -> String {
    let cases: String = slots.iter().map(|(slot, expression)| format!("case {slot}:return {expression};")).collect();
    format!("{{switch($r_i){{{cases}}}}}")
}
