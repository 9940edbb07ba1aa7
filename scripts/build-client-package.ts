import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../bin/bootstrap.js";
import { notices } from "./notices.ts";
import { writeStandaloneTypes } from "./standalone-types.ts";

const README = `# rolecall-client

The parts of Rolecall that an app imports, with no dependencies.

| Import                    | Holds                                  |
| ------------------------- | -------------------------------------- |
| \`rolecall-client/client\`  | The typed client of the API            |
| \`rolecall-client/hono\`    | Sign-in routes and guards, for Hono    |
| \`rolecall-client/backend\` | What a handler or a job asks and does  |
| \`rolecall-client/browser\` | The session, for a page                |
| \`rolecall-client/device\`  | Sign-in for a command line             |
| \`rolecall-client/react\`   | A provider, hooks and menus, for React |

\`rolecall-client\` alone is the typed client too. Rolecall's docs write \`rolecall/\` for \`rolecall-client/\`.
The team pages, \`rolecall/react/team\`, are only in the \`rolecall\` package.
`;

/** The built client and its types as a package of their own. `inputs` are the source files that went into them. */
export function buildClientPackage(dist: string, inputs: string[]): void {
  const target = join(dist, "rolecall-client");
  const main = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  // The stand-in holds the service's own code, and needs zod. The team pages are larger than all of this package.
  const { "./testing": _, "./react/team": __, ...exported } = main.exports;
  const manifest = {
    name: "rolecall-client",
    version: main.version,
    description: "Rolecall's client, Hono middleware, browser session and React components.",
    license: main.license,
    type: "module",
    sideEffects: false,
    engines: main.engines,
    exports: { ".": main.exports["./client"], ...exported },
    peerDependencies: main.peerDependencies,
    peerDependenciesMeta: main.peerDependenciesMeta,
  };
  const entries = Object.values<{ types?: string }>(exported).flatMap(({ types }) => types?.slice(2) ?? []);
  const [owner, peers] = [`${manifest.name}@${manifest.version}`, Object.keys(main.peerDependencies)];
  const types = writeStandaloneTypes(entries, join(target, "dist/types"), owner, peers);
  cpSync(join(dist, "client"), join(target, "dist/client"), { recursive: true });
  cpSync(join(root, "LICENSE"), join(target, "LICENSE"));
  writeFileSync(join(target, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
  writeFileSync(join(target, "README.md"), README);
  writeFileSync(join(target, "NOTICES.md"), notices("the client and its types", [...inputs, ...types]));
}
