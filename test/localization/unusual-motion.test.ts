// A car stops in a garage, loses its fixes, and then does what a standstill or a no-slip factor would deny.
import { describe, expect, test } from "vitest";
import { levelDrive } from "../support/level-drive.testing.ts";

const TO_A_STOP = [
  [0, 0],
  [2, 0],
  [7, 8],
  [16, 8],
  [22, 0],
];
const turn = [
  [0, 0],
  [8, 0],
  [9, 14],
  [14, 14],
  [15, 0],
];

const garage = (after, more) => levelDrive({ speed: [...TO_A_STOP, ...after], turn, lastFix: 24, ...more });
const worstRatio = (poses) => Math.max(...poses.map(({ error, sigma }) => (error < 0.1 ? 0 : error / sigma)));

describe.each([1, 2])("seed %i", (seed) => {
  const creep = [
    [26, 0],
    [30, 0.3],
    [55, 0.3],
  ];
  test.each([
    ["a creep with no wheels", creep, { reads: null }],
    ["a creep below what the wheels can read", creep, { reads: (speed) => (Math.abs(speed) < 0.8 ? 0 : speed) }],
    [
      "reversing with wheels that have no sign",
      [
        [27, 0],
        [31, -1.5],
        [55, -1.5],
      ],
      { reads: Math.abs },
    ],
    [
      "a lift",
      [[55, 0]],
      {
        climb: [
          [27, 0],
          [29, 0.4],
          [45, 0.4],
          [47, 0],
        ],
      },
    ],
    [
      "a ferry",
      [[55, 0]],
      {
        drift: [
          [27, 0],
          [37, 2],
        ],
      },
    ],
  ])("%s leaves both tracks within 5σ", (_, after, more) => {
    const { live, final } = garage(after, { ...more, seed });
    expect(worstRatio(live)).toBeLessThan(5);
    expect(worstRatio(final)).toBeLessThan(5);
  });

  test("a true standstill still holds the position", () => {
    const { live, final, findings } = garage([[70, 0]], { reads: null, seed });
    for (const poses of [live, final]) expect(poses.at(-1).error).toBeLessThan(0.15);
    expect(findings).toEqual([]);
  });

  test("wheels that die are named with no other witness than the IMU", () => {
    const { final, findings } = garage(
      [
        [27, 0],
        [32, 4],
        [45, 4],
      ],
      { reads: (speed, time) => (time > 25 ? 0 : speed), seed },
    );
    expect(findings.map(({ code, sensor }) => [code, sensor])).toEqual([["wheel-disagrees", "wheel"]]);
    expect(worstRatio(final)).toBeLessThan(5);
  });
});
