//! `frame` and its questions.

use counterplan_engine::economics::frame::{Frame, Preference, Question, Solver, Solving, TieBreak};
use counterplan_engine::economics::tables::{Labelled, Place};
use counterplan_engine::model::InputError;
use counterplan_engine::model::findings::{Attachment, Findings};
use counterplan_engine::model::formats::mps;
use counterplan_engine::model::formats::output::{Inputs, OutputFile};
use counterplan_engine::model::outcome::named;

use super::Exit;
use super::tools::{deliver, deliver_from};
use crate::arguments::{self, Ask, Asymptotic, Balanced, Change, ComingYear, FrameFile, Programme, SolverChoice};

type Found = Result<Findings, InputError>;

pub fn run(question: arguments::Frame) -> Exit {
    match question {
        arguments::Frame::Multipliers(file) => answer("multipliers", file, |frame| Ok(frame.multipliers())),
        arguments::Frame::Ask(Ask { change, frame }) => {
            answer("ask", frame, |frame| frame.answer(&question_of(change)))
        }
        arguments::Frame::Balanced(Balanced { labour, years, frame }) => answer("balanced", frame, |frame| {
            let labour = labour.map(|path| Labelled::read(&Place::of(path))).transpose()?;
            frame.balanced_expansion(labour.as_ref(), years as usize)
        }),
        arguments::Frame::Asymptotic(Asymptotic { least_output, programme, frame }) => {
            let tie_break = if least_output { TieBreak::LeastOutput } else { TieBreak::Pattern };
            solve("asymptotic", frame, programme, |frame, solving| frame.asymptotic(solving, tie_break))
        }
        arguments::Frame::ComingYear(ComingYear {
            weights,
            investment_measure,
            foreign_measure,
            free_government,
            programme,
            frame,
        }) => {
            let [jobs, investment, foreign] = [0, 1, 2].map(|at| weights.map(|weights| weights[at]));
            let preference = Preference {
                jobs,
                investment,
                foreign,
                investment_measure: investment_measure.as_deref().and_then(named),
                foreign_measure: foreign_measure.as_deref().and_then(named),
            };
            solve("coming-year", frame, programme, |frame, solving| {
                frame.coming_year(solving, preference, !free_government)
            })
        }
    }
}

fn answer(name: &str, FrameFile { file, reading, delivery }: FrameFile, find: impl FnOnce(&Frame) -> Found) -> Exit {
    deliver(&format!("frame {name}"), &delivery, || Ok(find(&Frame::read(&reading.of(file))?)?))
}

fn solve(name: &str, file: FrameFile, programme: Programme, find: impl FnOnce(&Frame, &Solving) -> Found) -> Exit {
    let Programme { solver, without, mps: copy } = programme;
    let solver = if solver == SolverChoice::Simplex { Solver::Simplex } else { Solver::DoubleGradient };
    let (FrameFile { file, reading, delivery }, inputs) = (file, Inputs::default());
    let copy = copy.map(|path| OutputFile::claim(&path, &inputs, delivery.overwrite)).transpose()?;
    deliver_from(&inputs, &format!("frame {name}"), &delivery, || {
        let found = find(&Frame::read(&reading.of(file))?, &Solving { solver, without })?;
        if let (Some(copy), Some((_, Attachment::Programme(lp)))) = (&copy, found.attachments.first()) {
            copy.write(|out| mps::write(lp, name, out))?;
        }
        Ok(found)
    })
}

fn question_of(Change { invest, export_surplus, savings, exports, income, government }: Change) -> Question {
    let totals = [
        savings.map(Question::Savings),
        exports.map(Question::Exports),
        income.map(Question::Income),
        government.map(Question::Government),
    ];
    totals.into_iter().flatten().next().unwrap_or(Question::Investment(invest, export_surplus.unwrap_or(0.0)))
}
