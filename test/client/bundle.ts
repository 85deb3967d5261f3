import { build } from "esbuild";
import { PACKAGE_ROOT } from "../../src/local/package-files.ts";

/** A module bundled as a web app's build would: an import of anything from Node is an error. */
export async function bundleForWeb(contents: string) {
  const stdin = { contents, resolveDir: PACKAGE_ROOT };
  const options = { absWorkingDir: PACKAGE_ROOT, bundle: true, minify: true, metafile: true, write: false };
  const { outputFiles, metafile } = await build({ ...options, stdin, format: "esm", platform: "browser" });
  return { code: outputFiles[0].text, inputs: Object.keys(metafile.inputs) };
}
