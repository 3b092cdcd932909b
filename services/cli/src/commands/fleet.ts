import type { Command } from "commander";

export function addFleetCommand(_program: Command): void {}
