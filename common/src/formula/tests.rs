use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::outputs::Value;

const X: f64 = 1.5;
const S: [f64; 3] = [3.0, -4.0, 0.25];

fn evaluate(text: &str) -> Result<Value<'static>, String> {
    let lookup = |name: &str| match name {
        "x" | "my x" => Ok(Value::Number(X)),
        "s" => Ok(S.to_vec().into()),
        "gap" => Ok(vec![1.0, f64::NAN].into()),
        _ => Err(Undefined::Missing(name.to_owned())),
    };
    Formula::parse(text)?.evaluate(&lookup).map_err(|undefined| undefined.to_string())
}

#[test]
fn formulas_read_as_in_mathematics() {
    for (text, expected) in [
        ("1 + 2 * 3 - 4 / 8 - 1", &[5.5][..]),
        ("-2^2 + 2^-1 + 2**3^2", &[508.5]),
        ("2^-1*4 + 8/2/2", &[4.0]),
        ("1e3 + .5 + 2.e-1*5 + 1_000", &[2001.5]),
        ("`my x` * cos(pi)", &[-1.5]),
        ("max(abs(s)) + len(s) + s[-1] + s[1]", &[3.25]),
        ("max(s - x, 0)", &[1.5, 0.0, 0.0]),
        ("s[1:] - s[:-1]", &[-7.0, 4.25]),
        ("sum([1, 2, 4] * s) + sum(s > 0)", &[-2.0]),
        ("rms([3, -3]) + mean(1, 2, 6) + round(x)", &[8.0]),
    ] {
        assert_eq!(evaluate(text).unwrap().numbers(), expected, "{text}");
    }
}

#[test]
fn what_is_wrong_or_undefined_says_why() {
    let (long, deep) = ("1+".repeat(10_000) + "1", "(".repeat(100) + "1");
    for (text, cause) in [
        ("2 x", "an operator such as * is missing before `x`"),
        ("1,5", "decimal point"),
        ("sqr(x)", "did you mean `sqrt`?"),
        ("abs(1, 2)", "takes one argument"),
        ("(x", "a `)` is missing"),
        ("x = 1", "to compare"),
        ("1.2.3", "not a finite number"),
        ("0 < x < 2", "chain"),
        ("__import__('os')", "has no meaning"),
        (&long, "over the limit"),
        (&deep, "over the limit"),
        ("y", "there is no output `y`"),
        ("max(sqrt(s))", "sqrt(-4) is not a finite number"),
        ("min(1 / (x - 1.5), 0)", "1 / 0 is not"),
        ("max(gap)", "`gap[1]` is not"),
        ("s + s[1:]", "differ in length: 3 and 2"),
        ("s[3]", "no element 3 in a series of 3"),
        ("x[0]", "no elements"),
        ("max(s[3:])", "the max of an empty series"),
    ] {
        let error = evaluate(text).unwrap_err();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn traits_tell_integers_and_linear_formulas() {
    let of_name = |name: &str| Traits {
        is_integer: name == "n",
        is_series: name == "s",
        degree: Degree::Linear,
    };
    for (text, is_integer, is_series, degree) in [
        ("2 * n - 1", true, false, Degree::Linear),
        ("n / 2", false, false, Degree::Linear),
        ("n^2", true, false, Degree::Other),
        ("2^-n", false, false, Degree::Other),
        ("sum(s * [1, 2]) / len(s) + s[0] * sqrt(2)", false, false, Degree::Linear),
        ("abs(s)", false, true, Degree::Other),
        ("1 / x", false, false, Degree::Other),
    ] {
        assert_eq!(
            Formula::parse(text).unwrap().traits(of_name),
            Traits { is_integer, is_series, degree },
            "{text}"
        );
    }
}

/// A formula's text with no more brackets than it needs, how tightly that binds, and its value for
/// each element of `s`, worked out apart from the parser and with the standard library's functions.
type Worked = (String, u8, [f64; 3]);

fn any_worked() -> impl Strategy<Value = Worked> {
    let number =
        (1..400_u32).prop_map(|n| (format!("{}", f64::from(n) / 8.0), 6, [f64::from(n) / 8.0; 3]));
    let leaf = prop_oneof![number, Just(("x".to_owned(), 6, [X; 3])), Just(("s".to_owned(), 6, S))];
    leaf.prop_recursive(5, 40, 2, |inner| {
        (inner.clone(), inner, 0..12_usize).prop_map(|(left, right, kind)| {
            let within = |(text, own, _): &Worked, least| {
                if *own < least { format!("({text})") } else { text.clone() }
            };
            // As in a formula, a step that is not finite spoils all later ones.
            let each = |apply: fn(f64, f64) -> f64| {
                let is_sound = left.2.iter().chain(&right.2).all(|number| number.is_finite());
                [0, 1, 2].map(|at| if is_sound { apply(left.2[at], right.2[at]) } else { f64::NAN })
            };
            let infix = |sign, own, apply| {
                (
                    format!("{} {sign} {}", within(&left, own), within(&right, own + 1)),
                    own,
                    each(apply),
                )
            };
            let call = |name, apply| (format!("{name}({}, {})", left.0, right.0), 6, each(apply));
            match kind {
                0 | 1 => infix("+", 2, |a, b| a + b),
                2 | 3 => infix("-", 2, |a, b| a - b),
                4 => infix("*", 3, |a, b| a * b),
                5 => infix("/", 3, |a, b| a / b),
                6 => call("min", f64::min),
                7 => call("max", f64::max),
                8 => (format!("-{}", within(&left, 4)), 4, left.2.map(|a| -a)),
                9 => (format!("{}^2", within(&left, 6)), 5, left.2.map(|a| a * a)),
                10 => (format!("sqrt({})", left.0), 6, left.2.map(f64::sqrt)),
                _ => {
                    (format!("sum({} + 0 * s)", left.0), 6, [left.2[0] + left.2[1] + left.2[2]; 3])
                }
            }
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_formula_agrees_with_an_independent_evaluation((text, _, expected) in any_worked()) {
        match evaluate(&text) {
            Ok(value) => prop_assert_eq!(value.numbers().repeat(3)[..3].to_vec(), expected, "{}", text),
            Err(cause) => prop_assert!(expected.iter().any(|number| !number.is_finite()), "{text}: {cause}"),
        }
    }

    #[test]
    fn no_text_panics(text in r"(x|s|gap|max\(|len\(|sqrt\(|1e308|[-+*/^<=>!(),:\[\]0-9.e_ `é]){0,14}") {
        if let Ok(formula) = Formula::parse(&text) {
            let is_series = formula.traits(|name| Traits { is_series: name != "x", ..Traits::UNKNOWN }).is_series;
            prop_assert!(evaluate(&text).map_or(true, |value| value.number().is_none() == is_series));
        }
        prop_assert!(Formula::parse_comparison(&text).map_or(true, |(sides, signs)| sides.len() == signs.len() + 1));
    }
}
