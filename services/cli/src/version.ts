/** The build writes the package's version in. */
export const VERSION: string = (globalThis as { FLEETPOSE_VERSION?: string }).FLEETPOSE_VERSION ?? "development";
