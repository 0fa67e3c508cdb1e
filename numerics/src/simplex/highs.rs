//! A safe handle on one HiGHS model.
//!
//! Each call passes the handle, which is valid until drop, and arrays whose lengths are checked against
//! the counts that HiGHS is given or holds. HiGHS copies what it reads, and checks indices itself.

use std::cell::RefCell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicUsize, Ordering};

use counterplan_model::Interval;
use counterplan_model::cancel::{Cancel, Cancelled};
use highs_sys::*;

use super::SolverError;
use crate::cancellable::{SHORT_SOLVE, abandonable};

/// How often a MIP may ask whether to stop, if its nodes are limited.
const QUESTIONS_AT_ROOT: u64 = 1_000;
const QUESTIONS_PER_NODE: u64 = 4;

static RUNNING: AtomicUsize = AtomicUsize::new(0);

/// Whether any thread is in a solve. The process's exit handlers would then pull HiGHS's statics from under it.
pub fn is_running() -> bool {
    RUNNING.load(Ordering::SeqCst) > 0
}

/// Counts as a solve while it runs.
fn running<T>(solve: impl FnOnce() -> T) -> T {
    RUNNING.fetch_add(1, Ordering::SeqCst);
    let result = solve();
    RUNNING.fetch_sub(1, Ordering::SeqCst);
    result
}

/// With what its callback reads, at a fixed address.
pub(crate) struct Highs(*mut c_void, Box<RefCell<Listener>>);

#[derive(Default)]
struct Listener {
    cancel: Cancel,
    follower: Option<Follower>,
    /// A MIP is interrupted when it has asked so many more times.
    questions_left: Option<u64>,
}

/// Hears of a MIP's nodes, of its bound on the least cost, and of the levels of a better solution, if there is one.
pub(crate) type Follower = Box<dyn FnMut(u64, f64, Option<&[f64]>) + Send>;

// SAFETY: a model refers to no thread, and nothing else points to it or to its listener.
unsafe impl Send for Highs {}

pub(crate) enum Setting {
    Flag(bool),
    Integer(HighsInt),
    Real(f64),
    Text(&'static CStr),
}

fn accepted(status: HighsInt, action: &str) -> Result<(), SolverError> {
    if status == STATUS_ERROR { Err(SolverError::Failed(format!("HiGHS could not {action}"))) } else { Ok(()) }
}

fn ends(intervals: impl Iterator<Item = Interval>) -> (Vec<f64>, Vec<f64>) {
    intervals.map(|interval| (interval.lower, interval.upper)).unzip()
}

impl Highs {
    /// A silent model on one thread.
    pub fn new() -> Self {
        unsafe extern "C" fn ask(
            kind: c_int,
            _: *const c_char,
            news: *const HighsCallbackDataOut,
            answer: *mut HighsCallbackDataIn,
            listener: *mut c_void,
        ) {
            // SAFETY: `listener` is the one below, and HiGHS passes its own news and answer, or null.
            let given = unsafe { (listener.cast::<RefCell<Listener>>().as_ref(), news.as_ref(), answer.as_mut()) };
            let (Some(listener), Some(news), answer) = given else { return };
            let (mut listener, is_solution) = (listener.borrow_mut(), kind == kHighsCallbackMipImprovingSolution);
            if let Some(follower) = listener.follower.as_mut().filter(|_| kind != kHighsCallbackSimplexInterrupt) {
                // SAFETY: HiGHS gives the array with its length, and keeps it during the call.
                let levels =
                    || unsafe { std::slice::from_raw_parts(news.mip_solution, news.mip_solution_size as usize) };
                let levels = (is_solution && !news.mip_solution.is_null()).then(levels);
                follower(news.mip_node_count.max(0) as u64, news.mip_dual_bound, levels);
            }
            if let Some(answer) = answer.filter(|_| !is_solution) {
                let asks = u64::from(kind == kHighsCallbackMipInterrupt);
                listener.questions_left = listener.questions_left.map(|left| left.saturating_sub(asks));
                let is_spent = asks > 0 && listener.questions_left == Some(0);
                answer.user_interrupt = (is_spent || listener.cancel.raised().is_some()).into();
            }
        }
        // SAFETY: takes no arguments, and returns a handle that `drop` frees once.
        let mut highs = Self(unsafe { Highs_create() }, Box::default());
        highs.set(c"output_flag", Setting::Flag(false));
        // HiGHS fixes a thread's pool at its first solve, and then fails models that ask for another size.
        highs.set(c"threads", Setting::Integer(1));
        // This comes before the columns, or HiGHS would copy a vector of their number for each call.
        // SAFETY: the listener is freed after the model.
        unsafe {
            Highs_setCallback(highs.0, Some(ask), std::ptr::from_ref(&*highs.1).cast_mut().cast());
            Highs_startCallback(highs.0, kHighsCallbackSimplexInterrupt);
            Highs_startCallback(highs.0, kHighsCallbackMipInterrupt);
        }
        highs
    }

    pub fn follow(&mut self, follower: Follower) {
        self.1.borrow_mut().follower = Some(follower);
        // SAFETY: takes the handle alone.
        unsafe { Highs_startCallback(self.0, kHighsCallbackMipImprovingSolution) };
    }

    /// HiGHS counts its nodes only between dives, and a dive may never end. So its questions whether to stop count too.
    pub fn limit_nodes(&mut self, most: u32) {
        self.set(c"mip_max_nodes", Setting::Integer(most as HighsInt));
        self.1.borrow_mut().questions_left = Some(QUESTIONS_AT_ROOT + QUESTIONS_PER_NODE * u64::from(most));
    }

    /// `columns` must ascend.
    pub fn make_integer(&mut self, columns: &[usize]) -> Result<(), SolverError> {
        let (set, kinds): (Vec<_>, Vec<_>) = columns.iter().map(|&at| (at as HighsInt, kHighsVarTypeInteger)).unzip();
        // SAFETY: two arrays of the given length.
        let status =
            unsafe { Highs_changeColsIntegralityBySet(self.0, set.len() as HighsInt, set.as_ptr(), kinds.as_ptr()) };
        accepted(status, "take the integers")
    }

    /// For a MIP to start from. HiGHS tests it.
    pub fn suggest(&mut self, levels: &[f64]) {
        assert_eq!(levels.len(), self.columns());
        // SAFETY: the array has the model's size, and HiGHS skips the null ones.
        unsafe { Highs_setSolution(self.0, levels.as_ptr(), null_mut(), null_mut(), null_mut()) };
    }

    /// After a MIP: its nodes, its bound on the least cost, and the levels of its best solution, if it has one.
    pub fn standing(&self) -> (u64, f64, Option<Vec<f64>>) {
        let (mut nodes, mut bound, mut status) = (0, f64::NEG_INFINITY, 0);
        // SAFETY: the names end in NUL, and each value has its figure's type.
        unsafe {
            Highs_getInt64InfoValue(self.0, c"mip_node_count".as_ptr(), &mut nodes);
            Highs_getDoubleInfoValue(self.0, c"mip_dual_bound".as_ptr(), &mut bound);
            Highs_getIntInfoValue(self.0, c"primal_solution_status".as_ptr(), &mut status);
        }
        (nodes.max(0) as u64, bound, (status == kHighsSolutionStatusFeasible).then(|| self.solution().0))
    }

    pub fn set(&mut self, option: &CStr, setting: Setting) {
        let name = option.as_ptr();
        // SAFETY: both strings end in NUL.
        let status = unsafe {
            match setting {
                Setting::Flag(value) => Highs_setBoolOptionValue(self.0, name, value.into()),
                Setting::Integer(value) => Highs_setIntOptionValue(self.0, name, value),
                Setting::Real(value) => Highs_setDoubleOptionValue(self.0, name, value),
                Setting::Text(value) => Highs_setStringOptionValue(self.0, name, value.as_ptr()),
            }
        };
        assert_ne!(status, STATUS_ERROR, "HiGHS refuses the option {option:?}");
    }

    pub fn columns(&self) -> usize {
        // SAFETY: reads a count.
        unsafe { Highs_getNumCol(self.0) as usize }
    }

    fn rows(&self) -> usize {
        // SAFETY: reads a count.
        unsafe { Highs_getNumRow(self.0) as usize }
    }

    pub fn add_empty_rows(&mut self, sides: impl Iterator<Item = Interval>) -> Result<(), SolverError> {
        let (lower, upper) = ends(sides);
        let starts = vec![0; lower.len()];
        // SAFETY: three arrays of the given length; with no entries, the last two are not read.
        let status = unsafe {
            let count = lower.len() as HighsInt;
            Highs_addRows(self.0, count, lower.as_ptr(), upper.as_ptr(), 0, starts.as_ptr(), null_mut(), null_mut())
        };
        accepted(status, "take the constraints")
    }

    pub fn add_columns(
        &mut self,
        costs: &[f64],
        bounds: &[Interval],
        (starts, rows, values): (&[u32], &[u32], &[f64]),
    ) -> Result<(), SolverError> {
        let (lower, upper) = ends(bounds.iter().copied());
        assert!(costs.len() == bounds.len() && starts.len() == bounds.len() + 1 && rows.len() == values.len());
        assert!(starts.is_sorted() && starts[bounds.len()] as usize == values.len());
        let (count, entries) = (bounds.len() as HighsInt, values.len() as HighsInt);
        // SAFETY: the lengths are asserted above, and u32 has the layout of HighsInt.
        let status = unsafe {
            let (starts, rows) = (starts.as_ptr().cast::<i32>(), rows.as_ptr().cast::<i32>());
            let (lower, upper) = (lower.as_ptr(), upper.as_ptr());
            Highs_addCols(self.0, count, costs.as_ptr(), lower, upper, entries, starts, rows, values.as_ptr())
        };
        accepted(status, "take the activities; a coefficient or a bound may be too large")
    }

    pub fn add_row(&mut self, sides: Interval, entries: impl Iterator<Item = (usize, f64)>) -> Result<(), SolverError> {
        let (columns, values): (Vec<HighsInt>, Vec<f64>) =
            entries.map(|(column, value)| (column as HighsInt, value)).unzip();
        // SAFETY: two arrays of the given length.
        let status = unsafe {
            Highs_addRow(self.0, sides.lower, sides.upper, values.len() as HighsInt, columns.as_ptr(), values.as_ptr())
        };
        accepted(status, "take a constraint")
    }

    /// `rows` must ascend.
    pub fn delete_rows(&mut self, rows: &[usize]) -> Result<(), SolverError> {
        let set: Vec<HighsInt> = rows.iter().map(|&row| row as HighsInt).collect();
        // SAFETY: one array of the given length.
        accepted(unsafe { Highs_deleteRowsBySet(self.0, set.len() as HighsInt, set.as_ptr()) }, "delete constraints")
    }

    /// `columns` must ascend.
    pub fn delete_columns(&mut self, columns: &[usize]) -> Result<(), SolverError> {
        let set: Vec<HighsInt> = columns.iter().map(|&column| column as HighsInt).collect();
        // SAFETY: one array of the given length.
        accepted(unsafe { Highs_deleteColsBySet(self.0, set.len() as HighsInt, set.as_ptr()) }, "delete activities")
    }

    pub fn change_costs(&mut self, costs: &[f64]) -> Result<(), SolverError> {
        // SAFETY: the range is as long as the array.
        let status = unsafe { Highs_changeColsCostByRange(self.0, 0, costs.len() as HighsInt - 1, costs.as_ptr()) };
        accepted(status, "take the objective")
    }

    pub fn change_bounds(&mut self, first: usize, bounds: impl Iterator<Item = Interval>) -> Result<(), SolverError> {
        let (lower, upper) = ends(bounds);
        let (first, last) = (first as HighsInt, (first + lower.len()) as HighsInt - 1);
        // SAFETY: the range is as long as the arrays.
        let status = unsafe { Highs_changeColsBoundsByRange(self.0, first, last, lower.as_ptr(), upper.as_ptr()) };
        accepted(status, "take the bounds")
    }

    pub fn change_sides(&mut self, first: usize, sides: impl Iterator<Item = Interval>) -> Result<(), SolverError> {
        let (lower, upper) = ends(sides);
        let (first, last) = (first as HighsInt, (first + lower.len()) as HighsInt - 1);
        // SAFETY: the range is as long as the arrays.
        let status = unsafe { Highs_changeRowsBoundsByRange(self.0, first, last, lower.as_ptr(), upper.as_ptr()) };
        accepted(status, "take the quotas")
    }

    /// Returns the model's status. HiGHS's presolve cannot be stopped, so if it `presolves`, a cancellation takes the
    /// model along and leaves an empty one.
    pub fn run(&mut self, presolves: bool, cancel: &Cancel) -> Result<HighsInt, Cancelled> {
        let cancel = cancel.not_before(SHORT_SOLVE);
        // SAFETY: reads a count.
        let entries = unsafe { Highs_getNumNz(self.0) as usize };
        if !presolves {
            return self.run_here(cancel);
        }
        let (mut model, inner) = (std::mem::replace(self, Self::new()), cancel.clone());
        let (status, model) = abandonable(entries, &cancel, move || (model.run_here(inner), model))?;
        *self = model;
        status
    }

    /// On this thread. The solve ends at the next pivot once the token is raised.
    pub fn run_here(&mut self, cancel: Cancel) -> Result<HighsInt, Cancelled> {
        self.1.borrow_mut().cancel = cancel.clone();
        // SAFETY: takes the handle alone. A failed run shows in the status.
        let status = running(|| unsafe {
            Highs_run(self.0);
            Highs_getModelStatus(self.0)
        });
        if status == kHighsModelStatusInterrupt {
            cancel.check()?;
        }
        Ok(status)
    }

    /// HiGHS's time limit counts from here.
    pub fn zero_clocks(&mut self) {
        // SAFETY: takes the handle alone.
        unsafe { Highs_zeroAllClocks(self.0) };
    }

    pub fn forget_basis(&mut self) {
        // SAFETY: takes the handle alone.
        unsafe { Highs_clearSolver(self.0) };
    }

    /// The column values and the row duals.
    pub fn solution(&self) -> (Vec<f64>, Vec<f64>) {
        let (mut levels, mut duals) = (vec![0.0; self.columns()], vec![0.0; self.rows()]);
        // SAFETY: the arrays have the model's sizes, and HiGHS skips the null ones.
        unsafe { Highs_getSolution(self.0, levels.as_mut_ptr(), null_mut(), null_mut(), duals.as_mut_ptr()) };
        (levels, duals)
    }

    /// The basis status of each column, then of each row.
    pub fn basis(&self) -> Vec<HighsInt> {
        let mut statuses = vec![0; self.columns() + self.rows()];
        let (columns, rows) = statuses.split_at_mut(self.columns());
        // SAFETY: the arrays have the model's sizes.
        unsafe { Highs_getBasis(self.0, columns.as_mut_ptr(), rows.as_mut_ptr()) };
        statuses
    }

    /// The statuses are by column, then by row. HiGHS repairs a basis that is singular or has the wrong size.
    pub fn set_basis(&mut self, statuses: &[HighsInt]) -> Result<(), SolverError> {
        assert_eq!(statuses.len(), self.columns() + self.rows());
        let (columns, rows) = statuses.split_at(self.columns());
        // SAFETY: the arrays have the model's sizes.
        accepted(unsafe { Highs_setBasis(self.0, columns.as_ptr(), rows.as_ptr()) }, "take the basis")
    }

    pub fn dual_ray(&mut self) -> Option<Vec<f64>> {
        let (mut found, mut ray) = (0, vec![0.0; self.rows()]);
        // SAFETY: the array has one place for each row.
        let status = running(|| unsafe { Highs_getDualRay(self.0, &mut found, ray.as_mut_ptr()) });
        (status != STATUS_ERROR && found != 0).then_some(ray)
    }

    pub fn primal_ray(&mut self) -> Option<Vec<f64>> {
        let (mut found, mut ray) = (0, vec![0.0; self.columns()]);
        // SAFETY: the array has one place for each column.
        let status = running(|| unsafe { Highs_getPrimalRay(self.0, &mut found, ray.as_mut_ptr()) });
        (status != STATUS_ERROR && found != 0).then_some(ray)
    }
}

impl Drop for Highs {
    fn drop(&mut self) {
        // SAFETY: the handle is not used again.
        unsafe { Highs_destroy(self.0) }
    }
}
