import { execFileSync } from "node:child_process";
import { renameSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { eventually, tempDir } from "../support/index.ts";

const exec = (program, ...args) => execFileSync(program, args, { stdio: "pipe" });

/** An ext4 file system in a file, mounted until the test ends. Needs root. */
export function mountLoopDisk(mebibytes: number) {
  const [image, path] = [join(tempDir(), "disk.img"), tempDir()];
  exec("truncate", "-s", `${mebibytes}M`, image);
  exec("mkfs.ext4", "-q", "-b", "4096", "-m", "0", "-E", "lazy_itable_init=0", image);
  // Without the journal's timer, and without ext4's flush of a file that replaces another, only a sync saves a write.
  const mount = () => exec("mount", "-o", "loop,commit=600,noauto_da_alloc", image, path);
  const unmount = () => eventually(() => void exec("umount", path));
  mount();
  onTestFinished(() => void exec("umount", "--lazy", path));
  return {
    path,
    /** Loses all that is only in memory: the file is copied while it is mounted, and the copy takes its place. */
    async cutPower() {
      exec("cp", "--sparse=always", image, `${image}.copy`);
      await unmount();
      renameSync(`${image}.copy`, image);
      mount();
    },
  };
}
