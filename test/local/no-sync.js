// Loaded into a server with --import, this turns its syncs into nothing. workerd's own syncs remain.
import { open } from "node:fs/promises";

const file = await open(import.meta.filename);
Object.assign(Object.getPrototypeOf(file), { sync: async () => {}, datasync: async () => {} });
await file.close();
