//! Running sums along a cover: from rows to the times that they survive, and back.

use crate::layout::cover::Cover;
use crate::layout::rows::Rows;
use crate::numerics::linalg::{add_scaled, Matrix};
use crate::runtime::{checkpoint, parallel};
use std::ops::Range;

/// The numbers held for atoms at one time, and the most atoms in one piece of work.
const HELD: usize = 1 << 20;
const MOST_ATOMS: usize = 256;

/// Hands each time the sums over rows that survive it, in one or more parts. `add` adds some rows
/// to a matrix of this `size`.
pub fn gather<R: Default>(
    cover: &Cover,
    size: [usize; 2],
    add: impl Fn(Rows, &mut Matrix, &mut R) + Sync,
    mut take: impl FnMut(usize, &[f64]),
) {
    let len = size[0] * size[1];
    let (mut held, mut first) = (Matrix::default(), cover.atoms.len());
    let mut running = vec![0.0; len];
    for fan in cover.fans.iter().rev() {
        running.fill(0.0);
        for atom in fan.atoms().rev() {
            if atom < first {
                first = (atom + 1).saturating_sub((HELD / len).max(1));
                held = sum_atoms(cover, first..atom + 1, size, &add);
            }
            add_scaled(&mut running, 1.0, held.row(atom - first));
            let nearer = if atom > fan.atoms().start { cover.atoms[atom - 1].reach } else { 0 };
            (nearer..cover.atoms[atom].reach).for_each(|step| {
                take(fan.position(step as usize), &running);
            });
        }
    }
}

/// Runs of atoms, or parts of one, with about a chunk of rows each: (atom, positions in it).
fn tasks(cover: &Cover, atoms: Range<usize>) -> Vec<Vec<(usize, Range<usize>)>> {
    let (mut tasks, mut rows) = (vec![Vec::new()], 0);
    for atom in atoms {
        let len = cover.members(atom).len();
        for start in (0..len).step_by(parallel::CHUNK) {
            if rows >= parallel::CHUNK || tasks[tasks.len() - 1].len() == MOST_ATOMS {
                tasks.push(Vec::new());
                rows = 0;
            }
            let (part, last) = (start..len.min(start + parallel::CHUNK), tasks.len() - 1);
            rows += part.len();
            tasks[last].push((atom, part));
        }
    }
    tasks
}

fn sum_atoms<R: Default>(
    cover: &Cover,
    atoms: Range<usize>,
    [count, width]: [usize; 2],
    add: &(impl Fn(Rows, &mut Matrix, &mut R) + Sync),
) -> Matrix {
    let (tasks, mut sums) =
        (tasks(cover, atoms.clone()), Matrix::zeros(atoms.len(), count * width));
    let task = |k: usize| {
        let (mut own, mut room) = (Matrix::zeros(count, width), R::default());
        let mut all = Matrix::zeros(tasks[k].len(), count * width);
        for (at, (atom, part)) in tasks[k].iter().enumerate() {
            own.values_mut().fill(0.0);
            add(cover.members(*atom).part(part.clone()), &mut own, &mut room);
            all.row_mut(at).copy_from_slice(own.values());
        }
        all
    };
    parallel::stream(tasks.len(), 64, task, |k, all| {
        for (at, (atom, _)) in tasks[k].iter().enumerate() {
            add_scaled(sums.row_mut(atom - atoms.start), 1.0, all.row(at));
        }
    });
    sums
}

/// Adds to each row of `totals` what `apply` makes of the sum of `len` numbers over the times that
/// it survives. `add` adds a time's numbers, and `apply` writes a row of totals for each row.
pub fn scatter<R: Default>(
    cover: &Cover,
    len: usize,
    mut add: impl FnMut(usize, &mut [f64]),
    apply: impl Fn(Rows, &[f64], &mut [f64], &mut R) + Sync,
    totals: &mut Matrix,
) {
    let most = (HELD / len).max(1);
    let (mut held, mut first) = (Matrix::zeros(most.min(cover.atoms.len()), len), 0);
    let mut running = vec![0.0; len];
    for fan in &cover.fans {
        running.fill(0.0);
        let mut reached = 0;
        for atom in fan.atoms() {
            checkpoint();
            let reach = cover.atoms[atom].reach as usize;
            (reached..reach).for_each(|step| add(fan.position(step), &mut running));
            reached = reach;
            held.row_mut(atom - first).copy_from_slice(&running);
            if atom + 1 - first == most || atom + 1 == cover.atoms.len() {
                apply_atoms(cover, first..atom + 1, &held, &apply, totals);
                first = atom + 1;
            }
        }
    }
}

fn apply_atoms<R: Default>(
    cover: &Cover,
    atoms: Range<usize>,
    held: &Matrix,
    apply: &(impl Fn(Rows, &[f64], &mut [f64], &mut R) + Sync),
    totals: &mut Matrix,
) {
    let (tasks, width) = (tasks(cover, atoms.clone()), totals.cols());
    let members = |(atom, part): &(usize, Range<usize>)| cover.members(*atom).part(part.clone());
    let task = |k: usize| {
        let mut found = Matrix::zeros(tasks[k].iter().map(|(_, part)| part.len()).sum(), width);
        let (mut rest, mut room) = (found.values_mut(), R::default());
        for piece in &tasks[k] {
            let own;
            (own, rest) = rest.split_at_mut(piece.1.len() * width);
            apply(members(piece), held.row(piece.0 - atoms.start), own, &mut room);
        }
        found
    };
    parallel::stream(tasks.len(), 16, task, |k, found| {
        for (at, row) in tasks[k].iter().flat_map(|piece| members(piece).iter()).enumerate() {
            add_scaled(totals.row_mut(row), 1.0, found.row(at));
        }
    });
}
