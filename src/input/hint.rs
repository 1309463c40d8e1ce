//! What an error's advice would have the user change. Errors speak of no flags; `cli` adds those from these.

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) enum Hint {
    /// The value of the symbol with this name.
    ValueOf(String),
    Values,
    /// A parameter and a value for it, in place of keeping it a symbol.
    OneSize(String, i64),
    Inputs,
    Faults,
    Correlator,
    Outputs,
    Order,
    Floats,
    ExactModel,
    IndependentModel,
    Memory,
    Time,
    Top,
    Liberty,
    FurtherFile,
    Reset,
    ResetLevel,
    ConstantInput,
    YosysTime,
    Replace,
    Evaluate,
    Derive,
    Simulate,
    DrawStates,
    /// A scan of the manuscript at this path.
    Scan(String),
}
