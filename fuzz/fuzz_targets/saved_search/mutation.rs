//! Changes that keep an input readable. A change of bytes alone seldom makes a list shorter.

use std::hash::{DefaultHasher, Hash, Hasher};

use rmpv::Value;

/// The magic and the version.
const HEADER: usize = 8;
const INTEGERS: [u64; 9] = [0, 1, 2, 3, 7, 100, 1 << 31, 1 << 52, u64::MAX];
const FLOATS: [f64; 10] =
    [0.0, -1.0, 0.5, 1e-300, 1e18, f64::MAX, f64::MIN, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];

struct Dice(DefaultHasher);

impl Dice {
    fn below(&mut self, end: usize) -> usize {
        end.hash(&mut self.0);
        self.0.finish() as usize % end.max(1)
    }
}

/// `None` leaves this turn to libFuzzer's own mutations, as it does for one in four.
pub fn mutated(input: &[u8], seed: u32) -> Option<Vec<u8>> {
    let dice = &mut Dice(DefaultHasher::new());
    seed.hash(&mut dice.0);
    if dice.below(4) == 0 {
        return None;
    }
    let (json, optimizer) = crate::split(input);
    if !json.is_empty() && dice.below(3) > 0 {
        let mut tree: Value = serde_json::from_slice(json).ok()?;
        change(&mut tree, dice);
        return Some([&serde_json::to_vec(&tree).ok()?, &input[json.len()..]].concat());
    }
    let mut body = optimizer.get(HEADER..)?;
    let mut output = input[..input.len() - body.len()].to_vec();
    let mut tree = rmpv::decode::read_value(&mut body).ok()?;
    change(&mut tree, dice);
    rmpv::encode::write_value(&mut output, &tree).ok()?;
    Some(output)
}

/// Walks down to one value, and changes that.
fn change(value: &mut Value, dice: &mut Dice) {
    match value {
        _ if dice.below(60) == 0 => *value = Value::Nil,
        Value::Map(entries) if !entries.is_empty() => {
            // Large parts get more turns, or the search's own numbers would get too few.
            let [one, other] = [(); 2].map(|()| dice.below(entries.len()));
            let index = if entries[one].1.is_map() { one } else { other };
            match dice.below(60) {
                0 => drop(entries.remove(index)),
                _ => change(&mut entries[index].1, dice),
            }
        }
        Value::Array(items) if !items.is_empty() => {
            match (dice.below(items.len()), dice.below(9)) {
                (_, 0) => items.clear(),
                (index, 1) => drop(items.remove(index)),
                (index, 2) => items.push(items[index].clone()),
                (index, _) => change(&mut items[index], dice),
            }
        }
        Value::Array(items) => {
            items.push([Value::from(1), Value::Array(Vec::new())][dice.below(2)].clone())
        }
        // These hold floats.
        Value::Binary(bytes) => {
            let start = 8 * dice.below(bytes.len() / 8);
            let (end, number) = (bytes.len().min(start + 8), FLOATS[dice.below(FLOATS.len())]);
            match dice.below(5) {
                0 => bytes.truncate(start),
                1 => bytes.extend(number.to_le_bytes()),
                _ => drop(bytes.splice(start..end, number.to_le_bytes())),
            }
        }
        Value::Boolean(flag) => *flag = !*flag,
        Value::F64(number) => *number = FLOATS[dice.below(FLOATS.len())],
        Value::Integer(number) if dice.below(3) == 0 => {
            let step = [1, -1][dice.below(2)];
            *value = number.as_u64().unwrap_or(0).wrapping_add_signed(step).into();
        }
        _ => *value = INTEGERS[dice.below(INTEGERS.len())].into(),
    }
}
