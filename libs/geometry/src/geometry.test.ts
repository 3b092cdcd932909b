import fc from "fast-check";
import { CholeskyDecomposition, EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { dense, mat3, se3, so3, symmetricEigen, vec3 } from "./index.ts";

const number = fc.integer({ min: -1e6, max: 1e6 }).map((n) => n / 1e6);
const vector = (size) => fc.tuple(number, number, number).map((v) => vec3.scale(v, size));
/** Rotation vectors of every size, from the series' range to almost a half turn. */
const turn = fc.constantFrom(1e-9, 1e-4, 0.01, 1.8).chain(vector);
const check = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 200 });

function expectClose(actual, expected, tolerance = 1e-12) {
  expect(actual.length).toBe(expected.length);
  expect(Math.max(...Array.from(actual, (value, i) => Math.abs(value - expected[i])))).toBeLessThan(tolerance);
}

function seriesExponential(rows) {
  let [sum, term] = [Matrix.eye(rows.length), Matrix.eye(rows.length)];
  for (let k = 1; k < 40; k++) {
    term = term.mmul(new Matrix(rows)).div(k);
    sum = sum.add(term);
  }
  return sum.to2DArray();
}

describe("rotations and poses", () => {
  test("exp equals the power series of the twist's matrix, and log undoes it", () => {
    check(turn, vector(10), ([x, y, z], linear) => {
      const series = seriesExponential([
        [0, -z, y, linear[0]],
        [z, 0, -x, linear[1]],
        [-y, x, 0, linear[2]],
        [0, 0, 0, 0],
      ]).slice(0, 3);
      const pose = se3.exp({ angular: [x, y, z], linear });
      expectClose(
        so3.toMatrix(pose.rotation),
        series.flatMap((row) => row.slice(0, 3)),
      );
      expectClose(
        pose.translation,
        series.map((row) => row[3]),
        1e-10,
      );
      expectClose([...se3.log(pose).angular, ...se3.log(pose).linear], [x, y, z, ...linear], 1e-9);
    });
  });

  test("a rotation survives its matrix and its Euler angles, half turns included", () => {
    check(fc.oneof(turn, fc.constantFrom([Math.PI, 0, 0], [0, Math.PI, 0], [0, 0, Math.PI])), (phi) => {
      const q = so3.exp(phi);
      expectClose(so3.toMatrix(so3.fromMatrix(so3.toMatrix(q))), so3.toMatrix(q));
      expectClose(so3.toMatrix(so3.fromRollPitchYaw(...so3.toRollPitchYaw(q))), so3.toMatrix(q), 1e-7);
    });
  });

  test("the right Jacobian equals its central differences, and its inverse inverts it", () => {
    check(turn, vector(1), (phi, direction) => {
      const change = so3.log(
        so3.between(so3.exp(vec3.addScaled(phi, direction, -1e-6)), so3.exp(vec3.addScaled(phi, direction, 1e-6))),
      );
      expectClose(mat3.apply(so3.rightJacobian(phi), direction), vec3.scale(change, 5e5), 1e-8);
      expectClose(mat3.multiply(so3.rightJacobian(phi), so3.rightJacobianInverse(phi)), mat3.IDENTITY, 1e-10);
    });
  });

  test("composing poses is applying one after the other", () => {
    const pose = fc.record({ rotation: turn.map(so3.exp), translation: vector(10) });
    check(pose, pose, vector(10), (a, b, point) => {
      expectClose(se3.apply(se3.compose(a, b), point), se3.apply(a, se3.apply(b, point)));
      expectClose(se3.apply(se3.inverse(a), se3.apply(a, point)), point);
      expectClose(se3.apply(a, se3.apply(se3.between(a, b), point)), se3.apply(b, point));
    });
  });

  test("a vector is turned onto its opposite too", () => {
    expectClose(so3.rotate(so3.fromTwoVectors([0, 0, -2], [0, 0, 1]), [0, 0, -1]), [0, 0, 1]);
  });
});

describe("dense algebra agrees with ml-matrix", () => {
  const positiveDefinite = fc.integer({ min: 1, max: 45 }).chain((size) =>
    fc.array(number, { minLength: size * size, maxLength: size * size }).map((entries) => {
      const root = Matrix.from1DArray(size, size, entries);
      return root.mmul(root.transpose()).add(Matrix.eye(size));
    }),
  );
  const few = (body) =>
    fc.assert(
      fc.property(positiveDefinite, (m) => body(m, Float64Array.from(m.to1DArray()), m.rows)),
      { seed: 1, numRuns: 25 },
    );

  test("Cholesky, inverse and whitener", () => {
    few((m, flat, size) => {
      expectClose(dense.cholesky(flat, size), new CholeskyDecomposition(m).lowerTriangularMatrix.to1DArray(), 1e-10);
      expectClose(dense.inverse(flat, size), inverse(m).to1DArray(), 1e-10);
      expectClose(dense.sandwich(dense.whitener(flat, size), flat, size, size), Matrix.eye(size).to1DArray(), 1e-10);
    });
  });

  test("eigenvalues, whose vectors diagonalise the matrix", () => {
    few((m, flat, size) => {
      const { values, vectors } = symmetricEigen(flat, size);
      expectClose(
        values,
        new EigenvalueDecomposition(m).realEigenvalues.sort((a, b) => a - b),
        1e-9,
      );
      expectClose(dense.sandwich(vectors, flat, size, size), Matrix.diag([...values]).to1DArray(), 1e-9);
    });
  });
});

test("transient arrays are zeros, also after brief work of any size, which leaves earlier ones alone", () => {
  const kept = [];
  for (let round = 1; round < 60; round++) {
    kept.push(dense.transient(37 * round).fill(round));
    dense.briefly(() => Array.from({ length: round % 7 }, () => dense.transient(50 * round).fill(-1)));
    expect(dense.transient(1000).every((entry) => entry === 0)).toBe(true);
  }
  expect(kept.every((array, i) => array.every((entry) => entry === i + 1))).toBe(true);
});
