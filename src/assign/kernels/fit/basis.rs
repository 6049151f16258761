//! The normal equations of the fit, for the monomials 1, x, y, z, xx, xy, xz, yy, yz and zz, and their
//! Cholesky factorisation.

use super::fade::fade;
use crate::assign::kernels::real::Real;
use crate::assign::kernels::sums::Neighbours;
use std::ops::Range;

pub const LINEAR_TERMS: usize = 4;
pub const QUADRATIC_TERMS: usize = 10;

/// A term is sound above the first of these pivots and lost in rounding below the second. With
/// offsets in kernel lengths, evenly spread neighbours give about 0.07 and 0.005.
const LINEAR_PIVOT: [f32; 2] = [1e-4, 1e-5];
const QUADRATIC_PIVOT: [f32; 2] = [1e-5, 1e-6];

#[inline(always)]
pub fn monomials<const TERMS: usize, R: Real>([x, y, z]: [R; 3]) -> [R; TERMS] {
    let mut terms = [x; TERMS];
    terms.copy_from_slice(&[x.splat(1.0), x, y, z, x * x, x * y, x * z, y * y, y * z, z * z][..TERMS]);
    terms
}

#[inline(always)]
pub fn evaluate<const TERMS: usize, R: Real>(factors: &[R; TERMS], [x, y, z]: [R; 3]) -> R {
    let c = &factors[..];
    let [mut along_x, mut along_y, mut along_z] = [factors[1], factors[2], factors[3]];
    if TERMS == QUADRATIC_TERMS {
        along_x = x.mul_add(c[4], y.mul_add(c[5], z.mul_add(c[6], along_x)));
        along_y = y.mul_add(c[7], z.mul_add(c[8], along_y));
        along_z = z.mul_add(c[9], along_z);
    }
    x.mul_add(along_x, y.mul_add(along_y, z.mul_add(along_z, c[0])))
}

/// Sums, for each pair of a weighted and a plain factor, their product over the neighbours. One
/// pass takes no more sums than there are vector registers.
macro_rules! moments {
    ($neighbours:ident, |$w:ident, $x:ident, $y:ident, $z:ident| $($sum:ident: $weighted:expr, $plain:expr;)+) => {
        $(let mut $sum = $neighbours.length2.splat(0.0);)+
        for ($w, [$x, $y, $z], _) in $neighbours.points() {
            $($sum = ($weighted).mul_add($plain, $sum);)+
        }
    };
}

/// The lower triangle of the weighted sums of products of monomials.
#[inline(always)]
#[rustfmt::skip]
fn products<const TERMS: usize, R: Real>(neighbours: &Neighbours<R>, total: R) -> [[R; TERMS]; TERMS] {
    let mut rows = [[total; TERMS]; TERMS];
    moments!(neighbours, |w, x, y, z|
        sx: w, x; sy: w, y; sz: w, z;
        xx: w * x, x; xy: w * x, y; xz: w * x, z; yy: w * y, y; yz: w * y, z; zz: w * z, z;);
    rows[1][..2].copy_from_slice(&[sx, xx]);
    rows[2][..3].copy_from_slice(&[sy, xy, yy]);
    rows[3][..4].copy_from_slice(&[sz, xz, yz, zz]);
    if TERMS == QUADRATIC_TERMS {
        moments!(neighbours, |w, x, y, z|
            xxx: w * x * x, x; xxy: w * x * x, y; xxz: w * x * x, z;
            xxxx: w * x * x * x, x; xxxy: w * x * x * x, y; xxxz: w * x * x * x, z;
            xxyy: w * x * x * y, y; xxyz: w * x * x * y, z; xxzz: w * x * x * z, z;);
        moments!(neighbours, |w, x, y, z|
            xyy: w * y * y, x; yyy: w * y * y, y; yyz: w * y * y, z;
            xyyy: w * y * y * y, x; yyyy: w * y * y * y, y; yyyz: w * y * y * y, z;
            xyyz: w * y * y * z, x; yyzz: w * y * y * z, z;);
        moments!(neighbours, |w, x, y, z|
            xzz: w * z * z, x; yzz: w * z * z, y; zzz: w * z * z, z; xyz: w * z * x, y;
            xzzz: w * z * z * z, x; yzzz: w * z * z * z, y; zzzz: w * z * z * z, z; xyzz: w * z * z * x, y;);
        let (below, _) = rows[LINEAR_TERMS..].split_at_mut(6);
        below[0][..5].copy_from_slice(&[xx, xxx, xxy, xxz, xxxx]);
        below[1][..6].copy_from_slice(&[xy, xxy, xyy, xyz, xxxy, xxyy]);
        below[2][..7].copy_from_slice(&[xz, xxz, xyz, xzz, xxxz, xxyz, xxzz]);
        below[3][..8].copy_from_slice(&[yy, xyy, yyy, yyz, xxyy, xyyy, xyyz, yyyy]);
        below[4][..9].copy_from_slice(&[yz, xyz, yyz, yzz, xxyz, xyyz, xyzz, yyyz, yyzz]);
        below[5][..10].copy_from_slice(&[zz, xzz, yzz, zzz, xxzz, xyzz, xzzz, yyzz, yzzz, zzzz]);
    }
    rows
}

/// L, where L Lᵀ holds the weighted means of the products of monomials. A term whose pivot is lost
/// in rounding is left out, so everything stays finite.
pub struct Factor<const TERMS: usize, R> {
    /// With the inverse on the diagonal.
    lower: [[R; TERMS]; TERMS],
    pivots: [R; TERMS],
}

impl<const TERMS: usize, R: Real> Factor<TERMS, R> {
    #[inline(always)]
    pub fn new(neighbours: &Neighbours<R>, total_weight: R) -> Self {
        let one = total_weight.splat(1.0);
        let mut lower = products::<TERMS, R>(neighbours, total_weight);
        let mut pivots = [one; TERMS];
        let per_weight = one / total_weight;
        for column in 0..TERMS {
            for row in column..TERMS {
                let mut rest = lower[row][column] * per_weight;
                for (&a, &b) in lower[row][..column].iter().zip(&lower[column][..column]) {
                    rest = rest - a * b;
                }
                lower[row][column] = if row == column {
                    pivots[row] = rest;
                    (one / rest.sqrt()).where_at_most(one.splat(pivot_limits(row)[1]), rest)
                } else {
                    rest * lower[column][column]
                };
            }
        }
        Self { lower, pivots }
    }

    /// From 1 if the neighbours determine these terms well to 0 if they leave one open.
    #[inline(always)]
    pub fn soundness(&self, terms: Range<usize>) -> R {
        let mut smallest = self.pivots[terms.start];
        for &pivot in &self.pivots[terms.clone()] {
            smallest = smallest.min(pivot);
        }
        fade(smallest, pivot_limits(terms.start))
    }

    /// Multiplies by the inverse of L.
    #[inline(always)]
    pub fn forward(&self, vector: &mut [R; TERMS]) {
        for row in 0..TERMS {
            for earlier in 0..row {
                vector[row] = vector[row] - self.lower[row][earlier] * vector[earlier];
            }
            vector[row] = vector[row] * self.lower[row][row];
        }
    }

    /// Multiplies each term by its share, and then by the inverse of Lᵀ.
    #[inline(always)]
    pub fn backward(&self, vector: &mut [R; TERMS], shares: &[R; TERMS]) {
        for row in (0..TERMS).rev() {
            vector[row] = vector[row] * shares[row];
            for later in row + 1..TERMS {
                vector[row] = vector[row] - self.lower[later][row] * vector[later];
            }
            vector[row] = vector[row] * self.lower[row][row];
        }
    }
}

#[inline(always)]
fn pivot_limits(term: usize) -> [f32; 2] {
    if term < LINEAR_TERMS { LINEAR_PIVOT } else { QUADRATIC_PIVOT }
}
