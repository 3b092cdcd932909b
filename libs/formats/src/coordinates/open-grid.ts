import { type Grid, interpolating } from "@fleetpose/geodesy/projection";
import { readHead, withFile } from "../io/input-file.ts";
import { type GridFile, type Latitudes, readLattices } from "./grid-file.ts";
import { openGtx } from "./gtx.ts";
import { looksLikeNtv2, openNtv2 } from "./ntv2.ts";

/** The format is told from the content. A file that is cut off is refused here, wherever the cut is. */
export async function openGrid(path: string): Promise<GridFile> {
  const head = readHead(path, 8);
  if (/^(II[*+]\0|MM\0[*+])/.test(head.toString("latin1")))
    return (await import("./geotiff-grid.ts")).openGeoTiff(path);
  return withFile(path, looksLikeNtv2(head) ? openNtv2 : openGtx);
}

export async function loadGrid(file: GridFile, latitudes: Latitudes): Promise<Grid> {
  const { path, kind, ends } = file;
  return { path, kind, ends, at: interpolating(await readLattices(file, latitudes)) };
}
