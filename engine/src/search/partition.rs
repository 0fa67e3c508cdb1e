//! Sectors of about equal weight with few entries between them, by METIS.

use counterplan_model::cancel::Cancel;
use counterplan_numerics::metis::{Graph, Idx};

use super::candidate::Candidate;
use super::shape::Shape;

/// Partitions the graph whose nodes are the columns and the rows, and whose edges are the entries. `None` if it is
/// cancelled.
pub(super) fn candidate(shape: &Shape, parts: usize, cancel: &Cancel) -> Option<Candidate> {
    let columns = shape.lp.bounds.len();
    if parts > columns {
        return None;
    }
    let mut node_of = vec![None; shape.lp.sides.len()];
    let is_in = |row: &usize| shape.columns_in(*row).len() <= LONGEST_ROW;
    let rows: Vec<usize> = shape.rows.iter().copied().filter(is_in).collect();
    rows.iter().zip(columns as Idx..).for_each(|(&row, node)| node_of[row] = Some(node));
    let (mut starts, mut neighbours, mut edge_weights) = (vec![0], Vec::new(), Vec::new());
    // A row costs the same however many of its entries are cut, so each entry of a long row weighs little.
    let weight = |row: usize| (EDGE_WEIGHT / shape.columns_in(row).len()).max(1) as Idx;
    for column in 0..columns {
        let rows = shape.lp.matrix.column(column).filter(|_| !shape.is_aside[column]);
        for (row, node) in rows.filter_map(|(row, _)| Some((row, node_of[row]?))) {
            neighbours.push(node);
            edge_weights.push(weight(row));
        }
        starts.push(neighbours.len().try_into().ok()?);
    }
    for &row in &rows {
        neighbours.extend(shape.columns_in(row).iter().map(|&column| column as Idx));
        edge_weights.resize(neighbours.len(), weight(row));
        starts.push(neighbours.len().try_into().ok()?);
    }
    let node_weights: Vec<Idx> = (0..starts.len() - 1).map(|node| Idx::from(node < columns)).collect();
    // METIS prints to standard output when a bisection leaves a side empty, which tiny parts risk.
    if columns >= LEAST_PART * parts {
        let graph = Graph { starts, neighbours, edge_weights, node_weights };
        let labels = graph.partition(parts, IMBALANCE_PER_MILLE, cancel).ok()??;
        let labels = labels[..columns].iter().map(|&label| label as u32).collect();
        let candidate = Candidate::new(labels, parts, "by partitioning");
        if candidate.groups == parts {
            return Some(candidate);
        }
    }
    let in_file_order = (0..columns).map(|column| (column * parts / columns) as u32).collect();
    Some(Candidate::new(in_file_order, parts, "by the order of the columns"))
}

/// The weight of all of a row's entries together.
const EDGE_WEIGHT: usize = 32;
/// The entries of a longer row, at 1 each, would outweigh many short rows, and keep its columns together at their cost.
const LONGEST_ROW: usize = EDGE_WEIGHT * EDGE_WEIGHT;
const IMBALANCE_PER_MILLE: Idx = 200;
/// The fewest columns to a part for which METIS is asked.
const LEAST_PART: usize = 8;
