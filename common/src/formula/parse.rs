//! From tokens to operations, by precedence climbing. As in mathematics, `-x^2` is −(x²), and
//! `a^b^c` is a^(b^c).

use super::operations::{Binary, Comparison, Function, Operation};
use super::tokens::Token;
use super::{Across, Formula, Scored, Skill};
use crate::{limits, text};

const ACROSS: &str = "across";

/// How tightly each kind of operator binds.
const COMPARISON: u8 = 1;
const SUM: u8 = 2;
const PRODUCT: u8 = 3;
const SIGN: u8 = 4;
const POWER: u8 = 5;

pub(super) fn program(tokens: &[Token<'_>]) -> Result<Vec<Operation>, String> {
    let mut parser = Parser { tokens, program: Vec::new(), depth: 0 };
    parser.expression(COMPARISON)?;
    parser.expect_end()?;
    Ok(parser.program)
}

pub(super) fn sides(
    tokens: &[Token<'_>],
) -> Result<(Vec<Vec<Operation>>, Vec<Comparison>), String> {
    let mut parser = Parser { tokens, program: Vec::new(), depth: 0 };
    let (mut sides, mut comparisons) = (Vec::new(), Vec::new());
    loop {
        parser.expression(SUM)?;
        sides.push(std::mem::take(&mut parser.program));
        let Some((Binary::Compare(comparison), _)) = parser.operator() else {
            return parser.expect_end().map(|()| (sides, comparisons));
        };
        parser.next();
        comparisons.push(comparison);
    }
}

struct Parser<'a> {
    tokens: &'a [Token<'a>],
    program: Vec<Operation>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> Option<Token<'a>> {
        self.tokens.split_off_first().copied()
    }

    fn is_next(&self, sign: &'static str) -> bool {
        self.tokens.first() == Some(&Token::Sign(sign))
    }

    fn take(&mut self, sign: &'static str) -> bool {
        self.is_next(sign) && self.next().is_some()
    }

    fn expect(&mut self, sign: &'static str) -> Result<(), String> {
        match self.next() {
            Some(token) if token == Token::Sign(sign) => Ok(()),
            Some(token) => Err(format!("expected `{sign}`, found {token}")),
            None => Err(format!("a `{sign}` is missing at the end")),
        }
    }

    fn expect_end(&mut self) -> Result<(), String> {
        match self.next() {
            None => Ok(()),
            Some(Token::Sign(",")) => {
                Err("`,` stands outside any brackets; numbers have a decimal point".to_owned())
            }
            Some(token @ Token::Sign(")" | "]" | ":")) => {
                Err(format!("{token} stands outside any brackets"))
            }
            Some(token) => Err(format!("an operator such as * is missing before {token}")),
        }
    }

    fn operator(&self) -> Option<(Binary, u8)> {
        let Token::Sign(sign) = *self.tokens.first()? else { return None };
        Some(match sign {
            "+" => (Binary::Add, SUM),
            "-" => (Binary::Subtract, SUM),
            "*" => (Binary::Multiply, PRODUCT),
            "/" => (Binary::Divide, PRODUCT),
            "^" | "**" => (Binary::Power, POWER),
            _ => (Binary::Compare(Comparison::from_sign(sign)?), COMPARISON),
        })
    }

    /// Reads an operand, and all operators that bind at least as tightly as `least`.
    fn expression(&mut self, least: u8) -> Result<(), String> {
        self.depth += 1;
        if self.depth > limits::FORMULA_DEPTH {
            return Err(format!("a formula is over the limit of {} levels", limits::FORMULA_DEPTH));
        }
        if self.take("-") {
            self.expression(SIGN)?;
            self.program.push(Operation::Call(Function::Negate, 1));
        } else if self.take("+") {
            self.expression(SIGN)?;
        } else {
            self.operand()?;
        }
        let mut has_compared = false;
        while let Some((binary, strength)) =
            self.operator().filter(|(_, strength)| *strength >= least)
        {
            if strength == COMPARISON && std::mem::replace(&mut has_compared, true) {
                return Err(
                    "only a constraint can chain comparisons; write (a < b) * (b < c)".to_owned()
                );
            }
            self.next();
            self.expression(if strength == POWER { POWER } else { strength + 1 })?;
            self.program.push(Operation::Binary(binary));
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<(), String> {
        match self.next().ok_or("a number or a name is missing at the end")? {
            Token::Number(digits) => {
                let number =
                    digits.replace('_', "").parse().ok().filter(|number: &f64| number.is_finite());
                let number = number
                    .ok_or_else(|| format!("{} is not a finite number", Token::Number(digits)))?;
                self.program.push(Operation::Number {
                    number,
                    is_integer: !digits.contains(['.', 'e', 'E']),
                });
            }
            Token::Name(ACROSS) if self.take("(") => self.across()?,
            Token::Name(name) if self.take("(") => self.call(name)?,
            Token::Name(name) => self.program.push(Operation::Name(name.to_owned())),
            Token::Sign("(") => {
                self.expression(COMPARISON)?;
                self.expect(")")?;
            }
            Token::Sign("[") => {
                let count = self.items("]")?;
                self.program.push(Operation::List(count));
            }
            token => return Err(format!("expected a number or a name, found {token}")),
        }
        while self.take("[") {
            self.subscript()?;
        }
        Ok(())
    }

    fn across(&mut self) -> Result<(), String> {
        let start = self.program.len();
        self.expression(COMPARISON)?;
        self.expect(")")?;
        let formula = Formula { text: String::new(), program: self.program.split_off(start) };
        if formula.across().next().is_some() {
            return Err(
                "`across` cannot stand within `across`; give the inner one a name under [outputs]"
                    .to_owned(),
            );
        }
        let key = format!("{ACROSS}({:?})", formula.program);
        self.program.push(Operation::Across(Across { key, formula }.into()));
        Ok(())
    }

    fn call(&mut self, name: &str) -> Result<(), String> {
        if let Some(&(_, skill)) = Skill::ALL.iter().find(|(known, _)| *known == name) {
            let (Some(Token::Name(output)), true) = (self.next(), self.take(")")) else {
                return Err(format!("`{name}` takes a key of [observations], as in {name}(flow)"));
            };
            let (key, output) = (format!("{name}(`{output}`)"), output.to_owned());
            self.program.push(Operation::Score(Scored { key, skill, output }.into()));
            return Ok(());
        }
        let Some(&(_, function)) = Function::ALL.iter().find(|(known, _)| *known == name) else {
            let names = [
                &Function::ALL.map(|(known, _)| known)[..],
                &Skill::ALL.map(|(known, _)| known),
                &[ACROSS],
            ]
            .concat();
            let advice = match text::nearest(name, names.iter().copied()) {
                Some(nearest) => format!("did you mean `{nearest}`?"),
                None => format!("the functions are {}", names.join(", ")),
            };
            return Err(format!("{} is not a function; {advice}", Token::Name(name)));
        };
        let count = self.items(")")?;
        if count > 1 && !function.takes_several() {
            return Err(format!("`{name}` takes one argument, not {count}"));
        }
        self.program.push(Operation::Call(function, count));
        Ok(())
    }

    /// One or more expressions between commas. Returns how many.
    fn items(&mut self, end: &'static str) -> Result<usize, String> {
        let mut count = 0;
        while count == 0 || self.take(",") {
            self.expression(COMPARISON)?;
            count += 1;
        }
        self.expect(end).map(|()| count)
    }

    fn subscript(&mut self) -> Result<(), String> {
        let has_start = !self.is_next(":");
        if has_start {
            self.expression(SUM)?;
        }
        let is_slice = self.take(":");
        let has_end = is_slice && !self.is_next("]");
        if has_end {
            self.expression(SUM)?;
        }
        self.program.push(if is_slice {
            Operation::Slice { has_start, has_end }
        } else {
            Operation::Index
        });
        self.expect("]")
    }
}
