//! A circuit as a series of Kronecker products, in a report.

use super::{
    Document,
    document::{Label, Line, code, math},
    json,
};
use crate::{
    derive::Series,
    formula::{Expr, Function, Node, Symbol},
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

/// A matrix with more rows or columns is only described.
const SHOWN_SIDE: usize = 8;

/// The product, and then what each factor is.
pub(super) fn add(document: &mut Document, series: &Series) {
    let stage = |names: &Vec<Symbol>| match &names[..] {
        [only] => only.clone().into(),
        _ => Expr::from(Node::Call(
            Function::Kronecker,
            names.iter().cloned().map(Expr::from).collect(),
        )),
    };
    document.remark("From the inputs on, the circuit is the product");
    document.equation(
        Label::Math(Expr::symbol("M")),
        &Expr::product(series.stages.iter().map(stage).collect()),
    );
    document.punctuate(",");
    let meanings = series.factors.iter().map(|factor| {
        let name = math(factor.name.clone());
        match &factor.meaning {
            Some(meaning) => name.text(format!(" {meaning}")),
            None => name
                .text(" stands for ")
                .joined(factor.wires.iter().map(code), " and "),
        }
    });
    document.remark(Line::from("where ").list(meanings).text(":"));
    for factor in series
        .factors
        .iter()
        .filter(|factor| factor.meaning.is_none() || factor.rows[0].len() <= SHOWN_SIDE)
    {
        document.equation(
            &factor.name,
            &Expr::matrix(factor.rows[0].len(), factor.rows.concat()),
        );
        document.punctuate(",");
    }
    document.punctuate(".");
}

pub(super) fn json(series: &Series) -> Json {
    let stages = series
        .stages
        .iter()
        .map(|stage| stage.iter().map(Symbol::name).collect_vec());
    json!({
        "factors": json::object(series.factors.iter().map(|factor| (&factor.name, json::matrix(&factor.rows)))),
        "stages": stages.collect_vec(),
    })
}
