/** Seeded numbers for tests: uniform from 0 to 1, and standard normal. */
export function seededNoise(seed: number) {
  let state = seed;
  const uniform = () => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return (((mixed ^ (mixed >>> 15)) >>> 0) + 0.5) / 2 ** 32;
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const vector = (sigma: number): [number, number, number] => [sigma * normal(), sigma * normal(), sigma * normal()];
  return { uniform, normal, vector };
}
