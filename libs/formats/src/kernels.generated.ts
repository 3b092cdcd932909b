// Generated from assembly/index.ts by `npm run generate`. Do not edit.

export interface Kernels {
  /** It grows by pages of 64 KiB, and growing detaches every view of it. */
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): number };
  readonly HEAP: { readonly value: number };
  setSensor(beamCount: number, bytesAPixel: number, rangeBits: number, unit: number, beamOriginDistance: number, beamDirections: number): void;
  beginSweep(xyz: number, capacity: number, phaseColumn: number, intensityColumn: number): void;
  pointCount(): number;
  sweepExtent(): number;
  addColumn(ranges: number, reflectivities: number, pose: number, phase: number): void;
  packSweep(unitsPerMetre: number, isWide: boolean): void;
}

declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object) => { exports: Kernels };
};

let compiled: object | undefined;

/** Each instance has a memory of its own, which reserves gigabytes of address space until it is collected. */
export function instantiateKernels(): Kernels {
  compiled ??= new WebAssembly.Module(Buffer.from(BINARY, "base64"));
  return new WebAssembly.Instance(compiled).exports;
}

const BINARY =
  "AGFzbQEAAAABIQZgBH9/f38AYAAAYAABfWAGf39/fX1/AGAAAX9gAn1/AAMIBwECAwQFAAAFAwEAAQZYDX8BQQALfwFBAAt/AUEAC38BQQALfQFDAAAAAAt9AUMAAAAAC38BQQALfwFBAAt/AUEAC38BQQALfwFBAAt/AUEAC3sB/QwAAAAAAAAAAAAAAAAAAAAACwddCARIRUFQAwAJc2V0U2Vuc29yAAIKYmVnaW5Td2VlcAAFCnBvaW50Q291bnQAAwtzd2VlcEV4dGVudAABCWFkZENvbHVtbgAGCXBhY2tTd2VlcAAEBm1lbW9yeQIACAEACqYJB5oBAQR/QYAMJAADQCACQRBIBEBBACEBQQAhAANAIAFBBEgEQCACIAF1QQFxBEAgAkEEdCIDQYAIaiAAQQJ0aiABQYSIkCBsQYCCiBhqNgIAIANBgApqIABBAXRqIAFBAnRBgP4DajsBACAAQQFqIQALIAFBAWohAQwBCwsgAkEBaiECDAELC/0MAAAAAAAAAAAAAAAAAAAAACQMCyoBAXsjDCMMIwz9DQgJCgsMDQ4PAAECAwQFBgf96wEiAP0fACAA/R8BlwsgACAAJAEgASQCQQEgAnRBAWskAyADJAQgBCQFIAUkBgsEACMLC7YCAgR/AXsgAP0TIQYDQCAEQQNIBEAjByAEIwhsaiICIwtBAnRqIQUgAQRAIwcjCyAEQQJ0bGohAwNAIAIgBUkEQCADIAL9AAQAIAb95gH9DAAAQEsAAEBLAABASwAAQEv95AH9DAAAQEsAAEBLAABASwAAQEv9sQH9CwQAIAJBEGohAiADQRBqIQMMAQsLBSMHIwsgBEEBdGxqIQMDQCACIAVJBEAgAyAC/QAEACAG/eYB/QwAAEBLAABASwAAQEsAAEBL/eQB/QwAAEBLAABASwAAQEsAAEBL/bEBIAL9AAQQIAb95gH9DAAAQEsAAEBLAABASwAAQEv95AH9DAAAQEsAAEBLAABASwAAQEv9sQH9hQH9CwQAIAJBIGohAiADQRBqIQMMAQsLCyAEQQFqIQQMAQsLCy0AIAAkByABQQJ0JAggAiQJIAMkCkEAJAv9DAAAAAAAAAAAAAAAAAAAAAAkDAvQBAILewp/IwIhDyMIIRMjA/0RIQgjBP0TIQkjBf0TIQogA/0QIQsjDCEEIwshAyMBIRAjBiERA0AgEEEASgRAIAAgEmoiFSAPQQNsIhZqIA9BAXQiFCAVaiAPIBVqIBX9XAIA/VYCAAH9VgIAAv1WAgADIAj9TiIG/QwAAAAAAAAAAAAAAAAAAAAA/Tv9pAEiFUEBIBB0QQFrcSAVIBBBBEgbIhdBBHQiFUGACGr9AAQAIQUgBv36ASAJ/eYBIAr95QEiByAR/QAEAP3mASINIAL9CQIA/eYBIAcgEf0ABBD95gEiBiAC/QkCBP3mAf3kASAHIBH9AAQg/eYBIgwgAv0JAgj95gEgAv0JAgz95AH95AEhDiANIAJBEGoiGP0JAgD95gEgBiAY/QkCBP3mAf3kASAMIBj9CQII/eYBIBj9CQIM/eQB/eQBIQcgDSACQSBqIhj9CQIA/eYBIAYgGP0JAgT95gH95AEgDCAY/QkCCP3mASAY/QkCDP3kAf3kASEGIwcgA0ECdGoiGCAOIAX9Dv0LBAAgEyAYaiAHIAX9Dv0LBAAgGCATQQF0aiAGIAX9Dv0LBAAgA0EBdCIYIwpqIBYgASASaiIWaiAUIBZqIA8gFmogFv1cAgD9VgIAAf1WAgAC/VYCAAMgFUGACmr9AAQA/Q79WwMAACAYIwlqIAv9WwMAACAEIA794AEgB/3gASAG/eAB/esB/esB/esBIQQgAyAXaWohAyAQQQRrIRAgEiAPQQJ0aiESIBFBMGohEQwBCwsgBCQMIAMkCws=";
