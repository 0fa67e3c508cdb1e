//! `frame` and its questions.

use counterplan_engine::economics::frame::{Frame, Preference, Question, Solver, Solving};
use counterplan_engine::economics::tables::Reader;
use counterplan_engine::model::InputError;
use counterplan_engine::model::findings::{Attachment, Findings};
use counterplan_engine::model::formats::mps;
use counterplan_engine::model::formats::output::{Inputs, OutputFile};
use counterplan_engine::model::outcome::named;

use super::Exit;
use super::tools::with_tables;
use crate::arguments::{self, Ask, Asymptotic, Balanced, Change, FrameFile, Programme, SolverChoice};

type Found = Result<Findings, InputError>;

pub fn run(question: arguments::Frame) -> Exit {
    match question {
        arguments::Frame::Multipliers(file) => answer("multipliers", file, |frame, _| Ok(frame.multipliers())),
        arguments::Frame::Ask(Ask { change, frame }) => {
            answer("ask", frame, |frame, _| frame.answer(&question_of(change)))
        }
        arguments::Frame::Balanced(Balanced { labour, years, frame }) => answer("balanced", frame, |frame, reader| {
            let labour = labour.map(|path| reader.matrix("labour", path)).transpose()?;
            frame.balanced_expansion(labour.as_ref(), years as usize)
        }),
        arguments::Frame::Asymptotic(Asymptotic { least_output, programme, frame }) => {
            solve("asymptotic", frame, programme, |frame, solving| Ok(frame.asymptotic(solving, least_output)?.0))
        }
        arguments::Frame::ComingYear(year) => {
            let [jobs, investment, foreign] = [0, 1, 2].map(|at| year.weights.map(|weights| weights[at]));
            let investment_measure = year.investment_measure.as_deref().and_then(named);
            let foreign_measure = year.foreign_measure.as_deref().and_then(named);
            let preference = Preference { jobs, investment, foreign, investment_measure, foreign_measure };
            solve("coming-year", year.frame, year.programme, |frame, solving| {
                frame.coming_year(solving, preference, !year.free_government)
            })
        }
    }
}

fn answer(name: &str, file: FrameFile, find: impl FnOnce(&Frame, &mut Reader) -> Found) -> Exit {
    let (spec, layout) = file.reading.of(file.file);
    with_tables(&Inputs::default(), &format!("frame {name}"), &layout, &file.delivery, |reader| {
        Ok(find(&Frame::read(reader, &spec)?, reader)?)
    })
}

fn solve(name: &str, file: FrameFile, programme: Programme, find: impl FnOnce(&Frame, &Solving) -> Found) -> Exit {
    let Programme { solver, without, mps: copy } = programme;
    let solver = if solver == SolverChoice::Simplex { Solver::Simplex } else { Solver::DoubleGradient };
    let (FrameFile { file, reading, delivery }, inputs) = (file, Inputs::default());
    let copy = copy.map(|path| OutputFile::claim(&path, &inputs, delivery.overwrite)).transpose()?;
    let (spec, layout) = reading.of(file);
    with_tables(&inputs, &format!("frame {name}"), &layout, &delivery, |reader| {
        let found = find(&Frame::read(reader, &spec)?, &Solving { solver, without })?;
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
