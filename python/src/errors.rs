//! The engine's errors as the package's exceptions.

use counterplan_engine::{AgentError, Error};
use pyo3::prelude::*;

pub fn raise(py: Python, error: Error) -> PyErr {
    let (message, class) = (error.to_string(), |name| py.import("counterplan._errors")?.getattr(name));
    let made = match error {
        Error::Input(error) => class("InputError").and_then(|class| class.call1((message, error.path, error.line))),
        Error::Usage(_) | Error::MethodChanged { .. } | Error::Agent(AgentError::Address(_) | AgentError::Scheme) => {
            class("UsageError").and_then(|class| class.call1((message,)))
        }
        _ => class("RunError").and_then(|class| class.call1((message,))),
    };
    made.map_or_else(|failure| failure, PyErr::from_value)
}
