//! A circuit whose wires depend on its parameters. For another size, its file is read again and its edits are made again.

use super::{
    Circuit, Encoding, NetlistOptions,
    derivation::{self, Template},
    indices::{IndexShape, Indexer},
    wires::bus_bit,
};
use crate::{
    formula::{Expr, Symbol},
    input::{Place, Result, SourceText},
};
use itertools::Itertools;
use std::{fmt, panic::RefUnwindSafe, path::Path, sync::Arc};

type Redo = dyn Fn(&mut Circuit) -> Result<()> + Send + Sync + RefUnwindSafe;

/// A change that was made after the file was read.
#[derive(Clone)]
struct RecordedEdit {
    /// The wires that it names.
    names: Vec<Place>,
    redo: Arc<Redo>,
}

#[derive(Clone)]
pub(super) struct Family {
    template: Template,
    edits: Vec<RecordedEdit>,
}

impl fmt::Debug for Family {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Family({})", self.template.source.name)
    }
}

/// Reads a derivation file. `usual` is the encoding of one that names none.
pub(super) fn read(
    source: &Arc<SourceText>,
    path: &Path,
    usual: Encoding,
    options: &NetlistOptions,
) -> Result<Circuit> {
    let template = Template {
        source: source.clone(),
        path: path.to_owned(),
        usual,
        options: options.clone(),
    };
    let (mut circuit, is_family) = derivation::read(&template, &[])?;
    circuit.family = is_family.then(|| Family {
        template,
        edits: Vec::new(),
    });
    Ok(circuit)
}

impl Circuit {
    /// Whether another value of a parameter may give it other wires.
    pub(crate) fn is_family(&self) -> bool {
        self.family.is_some()
    }

    /// Notes a change that has just been made, for other sizes.
    pub(super) fn remember<'a>(
        &mut self,
        names: impl IntoIterator<Item = &'a Place>,
        redo: impl Fn(&mut Self) -> Result<()> + Send + Sync + RefUnwindSafe + 'static,
    ) {
        if let Some(family) = &mut self.family {
            family.edits.push(RecordedEdit {
                names: names.into_iter().cloned().collect(),
                redo: Arc::new(redo),
            });
        }
    }

    pub(super) fn parameter_values(&self) -> Vec<(Symbol, Expr)> {
        let mut values = self.assigned.clone();
        values.retain(|(name, _)| self.parameters.contains(name));
        values
    }

    /// The names that a user's stands for: itself, each bit of a bus, or in a family the wires of indices such as `g[n]`
    /// and `g[1..n]`.
    pub(super) fn names_for(&self, name: &Place) -> Result<Vec<Place>> {
        if self.lookup(name.text()).is_some() {
            return Ok(vec![name.clone()]);
        }
        let bit = |wire| {
            bus_bit(self.name(wire))
                .filter(|(bus, _)| *bus == name.text())
                .map(|(_, index)| (index, wire))
        };
        let bits = self
            .ids()
            .filter_map(bit)
            .sorted()
            .map(|(_, wire)| name.rewritten(self.name(wire)))
            .collect_vec();
        match (bits.is_empty(), self.is_family()) {
            (false, _) => Ok(bits),
            (true, true) => Indexer::new(&self.parameter_values(), false, None).names(name, false),
            (true, false) => Ok(vec![name.clone()]),
        }
    }

    /// A sort key that puts the value for every wire first, then those for buses, and then those for single wires, so that
    /// the more particular wins.
    pub(crate) fn particularity(&self, name: Option<&Place>) -> impl Ord + use<> {
        name.map(|name| name.text().contains('[') || self.lookup(name.text()).is_some())
    }

    /// Changes parameters. A family is read again at the new size, and its edits are replayed.
    pub(crate) fn set_parameters(&mut self, values: &[(Symbol, i64)]) -> Result<()> {
        let before = self.parameter_values();
        for (name, value) in values {
            for (_, known) in self.assigned.iter_mut().filter(|entry| entry.0 == *name) {
                *known = Expr::integer(*value);
            }
        }
        let after = self.parameter_values();
        let Some(Family { template, edits }) = self.family.clone().filter(|_| after != before)
        else {
            return self.work_out_elements();
        };
        let (mut resized, _) = derivation::read(&template, &after)?;
        resized.family = Some(Family {
            template,
            edits: Vec::new(),
        });
        edits
            .iter()
            .try_for_each(|edit| (edit.redo)(&mut resized))?;
        resized.objective = self.objective.clone();
        *self = resized;
        Ok(())
    }

    /// A copy with another value for one parameter.
    pub(crate) fn at_size(&self, parameter: &Symbol, size: i64) -> Result<Self> {
        let mut resized = self.clone();
        resized.set_parameters(&[(parameter.clone(), size)])?;
        Ok(resized)
    }

    /// How the indices in its file and its edits depend on `size`.
    pub(super) fn shape(&self, size: &Symbol) -> Result<IndexShape> {
        let Some(Family { template, edits }) = &self.family else {
            return Ok(IndexShape::default());
        };
        let names = edits
            .iter()
            .flat_map(|edit| edit.names.clone())
            .collect_vec();
        derivation::shape(template, &self.parameter_values(), size, &names)
    }
}
