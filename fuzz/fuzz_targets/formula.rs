//! A formula or a comparison: parsing, and all that is then worked out from it.
#![no_main]

use gass_common::formula::{Formula, Traits, Undefined};
use gass_common::outputs::Value;

const SEEDS: [&str; 7] = [
    "x + 0.001 * max(abs(s)) - 1_000.5e-3 / -y ** 2 ^ x",
    "sqrt(exp(log(log10(sin(cos(tan(round(pi))))))))",
    "min(s, 1, t) + sum(s[1:]) * mean(t[:-1]) + rms([x, s, [y]]) + len(empty)",
    "s[-1] + s[len(s) - 2:9][0] + `é b`",
    "(x < y) * (s >= t) + (x != huge) + (gaps == 1)",
    "1 <= x * y < 2",
    "huge * huge > missing",
];

fn lookup(name: &str) -> Result<Value<'static>, Undefined> {
    Ok(match name {
        "x" => Value::Number(2.0),
        "y" | "é b" => Value::Number(-0.5),
        "huge" => Value::Number(f64::MAX),
        "s" => vec![1.0, -2.0, 0.0].into(),
        "t" => vec![0.5, 1e300, 7.0].into(),
        "gaps" => vec![f64::NAN, f64::INFINITY].into(),
        "empty" => Vec::new().into(),
        _ => return Err(Undefined::Missing(name.to_owned())),
    })
}

fn exercise(formula: &Formula) {
    let shape = formula.shape(&lookup);
    if let Ok(value) = formula.evaluate(&lookup) {
        assert!(value.numbers().iter().all(|number| number.is_finite()));
        assert_eq!(shape.map(|own| own.numbers().len()), Ok(value.numbers().len()));
    }
    formula.traits(|name| Traits {
        is_series: lookup(name).is_ok_and(|own| own.number().is_none()),
        ..Traits::UNKNOWN
    });
    let _ = (formula.constant(), formula.to_string(), formula.as_name());
}

libfuzzer_sys::fuzz_target!(init: gass_fuzz::seed("formula", SEEDS), |bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    if let Ok(formula) = Formula::parse(&text) {
        exercise(&formula);
        formula.substituted(|name| (name == "y").then_some(&formula)).iter().for_each(exercise);
    }
    if let Ok((sides, comparisons)) = Formula::parse_comparison(&text) {
        assert_eq!(sides.len(), comparisons.len() + 1);
        for pair in sides.windows(2) {
            exercise(&pair[0].minus(&pair[1]));
            exercise(&pair[0].relative_to(&pair[1]));
        }
    }
});
