export { ArchiveWriter } from "./archive-writer.ts";
export { ARCHIVED_TOPICS, type ArchiverSettings, archiverService, isArchived } from "./archiver-service.ts";
export { type ArchivedDrive, listDrives } from "./catalogue.ts";
export { mayOverlap, openStoredDrive, type ReadOptions, type StoredDrive } from "./drive-reader.ts";
