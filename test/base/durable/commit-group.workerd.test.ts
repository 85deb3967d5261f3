import { afterEach, expect, test, vi } from "vitest";
import { CommitGroup } from "../../../src/base/durable/commit-group.ts";

afterEach(() => vi.restoreAllMocks());

test("a lone write runs at once, and those close behind it run together, in order, each with its own outcome", async () => {
  const clock = vi.spyOn(Date, "now").mockReturnValue(1000);
  const group = new CommitGroup();
  const ran: string[] = [];
  const write = (name: string) =>
    group.run(async () => {
      ran.push(name);
      if (name === "refused") throw new Error(name);
      return name;
    });

  const [first, second, ...rest] = ["first", "second", "refused", "last"].map(write);
  const outcomes = Promise.allSettled([first, second, ...rest]);
  expect(ran).toEqual(["first"]);
  await second;
  expect(ran).toEqual(["first", "second", "refused", "last"]);
  expect((await outcomes).map(({ status }) => status)).toEqual(["fulfilled", "fulfilled", "rejected", "fulfilled"]);

  clock.mockReturnValue(2000);
  write("later");
  expect(ran.at(-1)).toBe("later");
});
