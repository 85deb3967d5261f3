/** Storage did not answer in time. The call may still take effect, so this is not a refusal. */
export class StorageTimeout extends Error {
  override name = "StorageTimeout";
}

/** Gives the outcome of `work`, or throws StorageTimeout after `seconds`. The work goes on either way. */
export function withDeadline<T>(seconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => reject(new StorageTimeout(`Storage did not answer for ${seconds} s.`)),
      seconds * 1000,
    );
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
