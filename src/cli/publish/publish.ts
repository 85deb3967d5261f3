import { hasCode } from "../../client/errors.ts";
import { shareUrl, siteRecords, zoneText } from "../../client/index.ts";
import { counted } from "../../local/counted.ts";
import { CliError, EXIT } from "../../local/failure.ts";
import { fingerprintOf } from "../../protocol/grants/key-id.ts";
import { entriesOf, forEachEntry, transferInto } from "../files/folders.ts";
import type { Local, Remote } from "../files/place.ts";
import { openSession, type Session } from "../files/session.ts";
import { deleteExtra, planSync, type SyncFlags, type SyncPlan } from "../files/sync.ts";
import { transferOne } from "../files/transfer.ts";
import type { Entry } from "../files/trees.ts";
import { asFolder, formatLocation, parseLocation } from "../location.ts";
import { note, oneLine, report, wantsJson, warn } from "../output.ts";
import { contentTypeOf, isPublishedByDefault, stageOf } from "./site-files.ts";
import { siteKey } from "./site-key.ts";

export interface PublishFlags extends SyncFlags {
  dns?: string;
  tls?: boolean;
  share: boolean;
  hidden?: boolean;
}

interface Address {
  url?: string;
  rawUrl?: string;
  zone?: string;
  accessKeyId: string;
  fingerprint: string;
  isNewKey: boolean;
}

async function planFor(session: Session<PublishFlags>, files: Entry[], from: Local, to: Remote): Promise<SyncPlan> {
  const { client, flags, signal } = session;
  if (!flags.dryRun) await client.ensureBucket(to.bucket, { signal });
  return planSync(session, files, from, to).catch((error: unknown) => {
    if (!flags.dryRun || !hasCode(error, "NoSuchBucket")) throw error;
    return { changed: files, unchanged: [], extra: [] };
  });
}

async function sendFiles(session: Session<PublishFlags>, files: Entry[], from: Local, to: Remote): Promise<void> {
  const { client, flags, signal, tally } = session;
  const plan = await planFor(session, files, from, to);
  const [changed, unchanged] = [new Set(plan.changed), new Set(plan.unchanged)];
  const types = new Map<Entry, string>();
  await forEachEntry(session, files, async (file) => {
    if (file.kind === "local") types.set(file, await contentTypeOf(file));
    if (!unchanged.has(file)) return;
    // The right bytes may have been stored by another tool, under the wrong type.
    if ((await client.stat(to.bucket, to.key + file.name, { signal })).contentType === types.get(file))
      tally.unchanged++;
    else changed.add(file);
  });
  for (const { size } of changed) tally.bar.expect(size);
  for (const stage of [0, 1, 2]) {
    const due = files.filter((file) => changed.has(file) && stageOf(file.name, types.get(file) ?? "") === stage);
    if (stage > 0 && due.length > 0 && tally.hasFailures)
      return warn("The remaining files were not uploaded, because they may refer to the ones that failed.");
    await forEachEntry(session, due, (file) =>
      transferOne(session, { ...transferInto(to, file), attributes: { contentType: types.get(file) } }),
    );
  }
  await deleteExtra(session, plan, to);
  const [stranger] = flags.share && !flags.delete ? plan.extra : [];
  if (stranger) {
    const others = `${counted(plan.extra.length, "other object")}, such as ${oneLine(stranger.name)}`;
    warn(`All of ${formatLocation(to)} is public, and it holds ${others}.`);
  }
}

async function addressOf({ client, flags }: Session<PublishFlags>, to: Remote): Promise<Address> {
  const { dns: host, tls } = flags;
  const { bucket, key } = to;
  const { linkUrl, siteTarget } = await client.info();
  if (!host && !linkUrl)
    throw new CliError("The files are stored, but this server has no host for links. Add --dns HOST.");
  const { accessKeyId, isNew } = await siteKey(client, to, host);
  const about = { accessKeyId, fingerprint: fingerprintOf(accessKeyId), isNewKey: isNew };
  if (!host) {
    const link = { linkUrl: linkUrl ?? "", accessKeyId, bucket, key };
    return { url: shareUrl(link), rawUrl: shareUrl({ ...link, raw: true }), ...about };
  }
  // A local server has no certificates, and serves every site on its own port.
  const { protocol, port } = new URL(client.endpoint);
  const zone = zoneText(siteRecords({ host, bucket, prefix: key, accessKeyId, siteTarget, tls }));
  return { url: `${protocol}//${host}${port && `:${port}`}/`, zone, ...about };
}

function printAddress({ url = "", zone, isNewKey }: Address, host: string | undefined): void {
  if (!zone) {
    report(undefined, url);
    note("A link shows pages as text unless the operator allows HTML there. --dns HOST serves them as a site.");
    return;
  }
  note(
    isNewKey
      ? `\nAdd these records to your DNS, and the site is at ${url}\n`
      : `\nThe site is at ${url} by the same records as before:\n`,
  );
  report(undefined, zone.trimEnd());
  if (isNewKey) note(`\nThen run: selvedge site check ${host}`);
}

export async function publish(folder: string, target: string, flags: PublishFlags): Promise<void> {
  const { bucket, key } = parseLocation(target);
  const from: Local = { kind: "local", path: folder };
  const to: Remote = { kind: "remote", bucket, key: asFolder(key) };
  if (flags.tls && !flags.dns) throw new CliError("--tls is for a site. Add --dns HOST.", EXIT.usage);
  // Standard output is kept for the address, so that the records can be appended to a zone file.
  const session = await openSession({ ...flags, linesToStderr: true });
  const isWanted = (name: string): boolean => flags.hidden || isPublishedByDefault(name);
  let address: Address | undefined;
  await session.tally.runAndReport(async () => {
    const files = await entriesOf(session, from, {
      filter: {
        takes: (name) => isWanted(name) && session.filter.takes(name),
        enters: (name) => isWanted(name) && session.filter.enters(name),
      },
    });
    if (files.length === 0) throw new CliError(`${folder} has no files to publish. Is the site built?`, EXIT.usage);
    if (!files.some(({ name }) => name === "index.html"))
      warn(`${folder} has no index.html, so the site has no front page.`);
    await sendFiles(session, files, from, to);
    if (flags.share && !flags.dryRun && !session.tally.hasFailures) address = await addressOf(session, to);
    return address;
  });
  if (address && !wantsJson()) printAddress(address, flags.dns);
}
