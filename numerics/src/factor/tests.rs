use counterplan_model::{Lists, dot};

use super::*;

/// A dense symmetric matrix, by position.
struct Dense<'a> {
    cells: &'a [Vec<f64>],
    structure: &'a Structure,
    wants_complement: bool,
}

impl Assembly for Dense<'_> {
    fn wants_complement(&self) -> bool {
        self.wants_complement
    }

    fn fill_panel(&self, at: usize, panel: &mut [f64]) {
        let front = self.structure.fronts()[at];
        let rows: Vec<usize> = (front.first..front.first + front.width)
            .chain(self.structure.below(at).iter().map(|&row| row as usize))
            .collect();
        panel
            .iter_mut()
            .enumerate()
            .for_each(|(cell, value)| *value = self.cells[rows[cell % rows.len()]][rows[cell / rows.len()]]);
    }
}

/// Links nodes within `reach` of each other, and now and then one of them to the last ten or to the border.
fn random_matrix(random: &mut fastrand::Rng, size: usize, border: usize, links: usize, reach: usize) -> Vec<Vec<f64>> {
    let all = size + border;
    let mut matrix = vec![vec![0.0; all]; all];
    for _ in 0..links {
        let (a, value) = (random.usize(..all), random.f64() - 0.5);
        let b =
            if random.u8(..8) == 0 { random.usize(size.saturating_sub(10)..all) } else { a + random.usize(..reach) };
        (matrix[a][b % all], matrix[b % all][a]) = (value, value);
    }
    for (node, row) in matrix.iter_mut().enumerate() {
        row[node] = sign(node) * (1.0 + row.iter().map(|value| value.abs()).sum::<f64>());
    }
    matrix
}

fn sign(node: usize) -> f64 {
    if node.is_multiple_of(7) { -1.0 } else { 1.0 }
}

/// `change` gives the entries of -E K^-1 E'.
fn assert_parts_agree(factor: &Factor, change: impl Fn(usize, usize) -> f64, border: usize, workspace: &mut Workspace) {
    let half = border.div_ceil(2);
    let (mut diagonal, mut block) = (vec![0.0; border], vec![0.0; half * half]);
    factor.subtract_diagonal(&mut diagonal);
    let places: Vec<u32> = (0..border as u32).map(|row| if row % 2 == 0 { row / 2 } else { LEFT_OUT }).collect();
    factor.subtract_block(&places, &mut block, workspace, &Cancel::NEVER).unwrap();
    assert!(diagonal.iter().enumerate().all(|(row, entry)| (entry - change(row, row)).abs() < 1e-10));
    for (row, column) in (0..half).flat_map(|row| (0..=row).map(move |column| (row, column))) {
        assert!((block[column * half + row] - change(2 * row, 2 * column)).abs() < 1e-10);
    }
}

#[test]
fn condensing_and_expanding_agree_with_the_schur_complement() {
    let mut cut_into_subtrees = 0;
    let shapes = [(1, 0, 0, 1), (30, 4, 25, 30), (200, 30, 500, 200), (300, 0, 6000, 300), (400, 150, 900, 400)];
    let shapes = shapes.into_iter().chain([(2000, 20, 30_000, 40), (2000, 60, 3000, 3), (3000, 0, 20_000, 12)]);
    for (seed, ((size, border, links, reach), threads)) in (0..).zip(shapes.flat_map(|shape| [(shape, 1), (shape, 4)]))
    {
        let (mut random, all) = (fastrand::Rng::with_seed(seed), size + border);
        let matrix = random_matrix(&mut random, size, border, links, reach);
        let graph: Lists = (0..size)
            .map(|a| (0..all).filter(|&b| a != b && matrix[a][b] != 0.0).map(|b| b as u32).collect::<Vec<_>>())
            .collect();
        let elimination = Elimination { leading: size / 10, trailing: size / 20, border, threads };
        let structure = Structure::analyse(&graph, elimination, &Cancel::NEVER).unwrap();
        cut_into_subtrees += usize::from(structure.subtrees.len() > 1);
        let mut nodes: Vec<usize> = (0..all).collect();
        nodes.sort_by_key(|&node| structure.position(node));
        let cells: Vec<Vec<f64>> = nodes.iter().map(|&a| nodes.iter().map(|&b| matrix[a][b]).collect()).collect();

        let solution: Vec<f64> = (0..all).map(|_| random.f64()).collect();
        let mut vector: Vec<f64> = cells.iter().map(|row| dot(row, &solution)).collect();
        let (mut factor, workspace) =
            (Factor::new(Structure::analyse(&graph, elimination, &Cancel::NEVER).unwrap()), &mut Workspace::default());
        let (floors, mut complement) = (Vec::from_iter(nodes.iter().map(|&node| 1e-9 * sign(node))), cells.clone());
        let dense = |wants_complement| Dense { cells: &cells, structure: &structure, wants_complement };
        factor
            .factorise(&dense(true), &floors, workspace, &Cancel::NEVER, |at, update| {
                let rows = structure.below(at);
                for (cell, value) in
                    update.iter().enumerate().filter(|(cell, _)| cell % rows.len() >= cell / rows.len())
                {
                    complement[rows[cell % rows.len()] as usize][rows[cell / rows.len()] as usize] += value;
                }
            })
            .unwrap();
        factor
            .factorise(&dense(false), &floors, workspace, &Cancel::NEVER, |_, _| panic!("no complement is wanted"))
            .unwrap();
        let change = |a: usize, b: usize| complement[size + a.max(b)][size + a.min(b)] - cells[size + a][size + b];
        assert_parts_agree(&factor, change, border, workspace);
        let mut inside: Vec<f64> = cells[..size].iter().map(|row| dot(row, &solution[..size])).collect();
        factor.solve_inside(&mut inside, workspace);
        assert!(inside.iter().zip(&solution).all(|(found, truth)| (found - truth).abs() < 1e-10), "seed {seed}");
        factor.forward_substitute(&mut vector, workspace);
        for row in size..all {
            let through_complement: f64 =
                (size..all).map(|column| complement[row.max(column)][row.min(column)] * solution[column]).sum();
            let right_side = std::mem::replace(&mut vector[row], solution[row]);
            assert!((right_side - through_complement).abs() < 1e-10, "seed {seed}");
        }
        factor.back_substitute(&mut vector, workspace);
        assert!(vector.iter().zip(&solution).all(|(found, truth)| (found - truth).abs() < 1e-10), "seed {seed}");
    }
    assert!(cut_into_subtrees >= 2, "{cut_into_subtrees}");
}

#[test]
fn a_dependent_row_drops_out() {
    let (mut factor, workspace) = (Factor::new(Structure::dense(2, 0, 1)), &mut Workspace::default());
    factor.panels_mut().copy_from_slice(&[1.0, 2.0, 2.0, 4.0]);
    factor.factorise(&(), &[1e-12; 2], workspace, &Cancel::NEVER, |_, _| ()).unwrap();
    let mut vector = [3.0, 6.0];
    factor.forward_substitute(&mut vector, workspace);
    factor.back_substitute(&mut vector, workspace);
    assert_eq!(vector, [3.0, 0.0]);
}

#[test]
fn a_node_that_touches_all_others_fills_nothing() {
    let hub = std::iter::once(Vec::from_iter(1..1000));
    let graph: Lists = hub.chain((1..1000).map(|_| vec![0])).collect();
    let structure = Structure::analyse(&graph, Elimination::default(), &Cancel::NEVER).unwrap();
    assert!(structure.position(0) == 999 && structure.panel_cells() < 10_000);
}
