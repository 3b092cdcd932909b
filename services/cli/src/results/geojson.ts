import type { PoseRow } from "@fleetpose/formats";
import { seconds } from "@fleetpose/geodesy";
import { DEGREE } from "@fleetpose/geometry";
import type { Place, Rig } from "@fleetpose/messages";
import type { StagedFile } from "./output-folder.ts";

/** Bounds the memory, and keeps each feature light enough for a GIS to edit. */
const MOST_VERTICES = 10_000;

type PlacedRow = PoseRow & { readonly place: Place };

function coordinates({ place }: PlacedRow): string {
  return `[${(place.longitude / DEGREE).toFixed(9)},${(place.latitude / DEGREE).toFixed(9)},${place.height.toFixed(4)}]`;
}

/** RFC 7946: a line for each stretch of one status. Poses that are not tied to the Earth are left out. */
export class GeoJsonWriter {
  readonly #file: StagedFile;
  readonly #rig: Rig;
  #stretch: PlacedRow[] = [];
  #features = 0;

  constructor(file: StagedFile, rig: Rig) {
    this.#file = file;
    this.#rig = rig;
    file.write('{"type":"FeatureCollection","features":[');
  }

  add(row: PoseRow): void {
    const { place } = row;
    if (!place) return;
    const last = this.#stretch.at(-1);
    // A line across the antimeridian would be drawn the long way round.
    if (last && Math.abs(place.longitude - last.place.longitude) > Math.PI) this.#endStretch();
    else if (last && (row.status !== this.#stretch[0].status || this.#stretch.length === MOST_VERTICES)) {
      this.#stretch.push({ ...row, place });
      this.#endStretch();
    }
    this.#stretch.push({ ...row, place });
  }

  end(): void {
    this.#endStretch();
    this.#file.write("\n]}\n");
  }

  #endStretch(): void {
    const rows = this.#stretch;
    if (rows.length === 0) return;
    this.#stretch = [];
    const properties = {
      vehicle: this.#rig.vehicle,
      drive: this.#rig.drive,
      status: rows[0].status,
      start: seconds(rows[0].time),
      end: seconds(rows[rows.length - 1].time),
      max_sigma_horizontal: Number(Math.max(...rows.map(({ sigma }) => Math.hypot(sigma[0], sigma[1]))).toFixed(4)),
      max_sigma_up: Number(Math.max(...rows.map(({ sigma }) => sigma[2])).toFixed(4)),
    };
    const geometry =
      rows.length === 1
        ? `{"type":"Point","coordinates":${coordinates(rows[0])}}`
        : `{"type":"LineString","coordinates":[${rows.map(coordinates).join(",")}]}`;
    const comma = this.#features++ > 0 ? "," : "";
    this.#file.write(`${comma}\n{"type":"Feature","properties":${JSON.stringify(properties)},"geometry":${geometry}}`);
  }
}
