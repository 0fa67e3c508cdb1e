use counterplan_model::Lists;

use super::*;

/// A dense symmetric matrix, whose Schur complement is gathered in its own border.
struct Dense<'a> {
    cells: Vec<Vec<f64>>,
    structure: &'a Structure,
}

impl Assembly for Dense<'_> {
    fn fill_panel(&mut self, at: usize, panel: &mut [f64]) {
        let front = self.structure.fronts()[at];
        let rows: Vec<usize> = (front.first..front.first + front.width)
            .chain(self.structure.below(at).iter().map(|&row| row as usize))
            .collect();
        panel
            .iter_mut()
            .enumerate()
            .for_each(|(cell, value)| *value = self.cells[rows[cell % rows.len()]][rows[cell / rows.len()]]);
    }

    fn take_complement(&mut self, at: usize, update: &[f64]) {
        let rows = self.structure.below(at);
        for (cell, value) in update.iter().enumerate().filter(|(cell, _)| cell % rows.len() >= cell / rows.len()) {
            self.cells[rows[cell % rows.len()] as usize][rows[cell / rows.len()] as usize] += value;
        }
    }
}

#[test]
fn condensing_and_expanding_agree_with_the_schur_complement() {
    for (seed, size, border, links) in
        [(1, 1, 0, 0), (2, 30, 4, 25), (3, 200, 30, 500), (4, 300, 0, 6000), (5, 400, 150, 900)]
    {
        let mut random = fastrand::Rng::with_seed(seed);
        let all = size + border;
        let mut matrix = vec![vec![0.0; all]; all];
        for _ in 0..links {
            let (a, b, value) = (random.usize(..all), random.usize(..all), random.f64() - 0.5);
            (matrix[a][b], matrix[b][a]) = (value, value);
        }
        let sign = |node: usize| if node.is_multiple_of(7) { -1.0 } else { 1.0 };
        (0..all).for_each(|node| {
            matrix[node][node] = sign(node) * (1.0 + matrix[node].iter().map(|value: &f64| value.abs()).sum::<f64>())
        });
        let graph: Lists = (0..size)
            .map(|a| (0..all).filter(|&b| a != b && matrix[a][b] != 0.0).map(|b| b as u32).collect::<Vec<_>>())
            .collect();
        let structure = Structure::analyse(&graph, size / 10, border);
        let mut nodes: Vec<usize> = (0..all).collect();
        nodes.sort_by_key(|&node| structure.position(node));
        let cells: Vec<Vec<f64>> = nodes.iter().map(|&a| nodes.iter().map(|&b| matrix[a][b]).collect()).collect();

        let solution: Vec<f64> = (0..all).map(|_| random.f64()).collect();
        let mut vector: Vec<f64> = cells.iter().map(|row| counterplan_model::dot(row, &solution)).collect();
        let (mut factor, workspace) =
            (Factor::new(Structure::analyse(&graph, size / 10, border)), &mut Workspace::default());
        let mut dense = Dense { cells, structure: &structure };
        factor.factorise(
            &mut dense,
            &nodes.iter().map(|&node| 1e-9 * sign(node)).collect::<Vec<_>>(),
            workspace,
            seed == 4,
        );
        factor.forward_substitute(&mut vector, workspace);
        for row in size..all {
            let through_complement: f64 =
                (size..all).map(|column| dense.cells[row.max(column)][row.min(column)] * solution[column]).sum();
            assert!(
                (std::mem::replace(&mut vector[row], solution[row]) - through_complement).abs() < 1e-10,
                "seed {seed}"
            );
        }
        factor.back_substitute(&mut vector, workspace);
        assert!(
            vector.iter().zip(&solution).all(|(found, true_value)| (found - true_value).abs() < 1e-10),
            "seed {seed}"
        );
    }
}

#[test]
fn a_dependent_row_drops_out() {
    let structure = Structure::dense(2, 0);
    let (mut factor, workspace) = (Factor::new(Structure::dense(2, 0)), &mut Workspace::default());
    factor.factorise(
        &mut Dense { cells: vec![vec![1.0, 2.0], vec![2.0, 4.0]], structure: &structure },
        &[1e-12; 2],
        workspace,
        false,
    );
    let mut vector = [3.0, 6.0];
    factor.forward_substitute(&mut vector, workspace);
    factor.back_substitute(&mut vector, workspace);
    assert_eq!(vector, [3.0, 0.0]);
}
