// The API answers in English, and a screen finds that English in its catalogue. So the server's own sentences are keys.
import { globSync } from "node:fs";
import { root } from "../bin/bootstrap.js";
import { asSentence, inPlainWords } from "../src/dashboard/lib/words.ts";
import { hasWords, type Node, readSource, type Source } from "./wordings.ts";

const SERVER = "src/{access,contract,features,platform}/**/*.ts";

/** Files that speak only to programs, to their authors or to whoever runs the service. */
const FILES_FOR_PROGRAMS = [
  "access/{callers/authenticate,writes/idempotency,writes/versions,permissions/features}",
  "contract/{apps,config*,launch-warnings,messages,resources,requests,api/apps}",
  "features/billing/{stripe/notification,usage/*}",
  "features/enterprise/scim/!(mappings|tokens)",
  "features/identity/oauth/{client-authentication,format,grants,redirects,sign-out,token,connected/registration,connected/token}",
  "features/integrations/product-events/*",
  "features/operations/{reference/*,exports/stream}",
  "features/sharing/{authzen/*,resources/*,lists/*}",
  "platform/{config*,settings,crypto/*,db/**/*,mail/*}",
];

/** The same, for one message among others. A screen has its own words for `not_found`. */
const WORDS_FOR_PROGRAMS =
  /[Ss]ervice key|Send an access token|This (route|token)|X-Workspace-ID|the id of your workspace|There is no such|Fix these settings|(GET|POST) \/|\/(scim|oauth)\b|a key can grant|both you and|Whoever made this key/;

/** What `problemInWords` makes of zod's own sentences. */
const FROM_ZOD = [
  ...["at most", "less than", "at least", "more than"].map((side) => `must be ${side} {LIMIT}`),
  ...["at most", "at least", "exactly"].flatMap((side) =>
    ["characters", "entries"].map((unit) => `must have ${side} {LIMIT} ${unit}`),
  ),
  ...["must have at most 1 entry", "must be a whole number", "must be a number", "is not one of the choices"],
];

/** Values that are English words, so each gets a sentence of its own. */
const CHOICES: [where: RegExp, words: string[]][] = [
  [/(?<=already )\{STATUS\}/, ["accepted", "revoked"]],
  [/\{INTERVAL\}/, ["month", "year"]],
  [/\{KIND\}/, ["agent", "prompt"]],
];

const SENTENCES = /^(?![a-z]).* .*(\.|: \{\w+\})$/;
/** A field's problem follows its name. */
const PROBLEM = /^(\{\w+\} )?(must|is|cannot) /;
const FIELD_NAME = /^[a-z_]+: (?=.*[^.]$)/;
/** A value that stands between sentences is one itself, and is looked up by itself. */
const BETWEEN = /\n|(?<=^|\. |\n )\{\w+\}(?: (?=[A-Z{\n])|$)/;

/** Where a refusal's words are among the arguments. */
const REFUSALS: Record<string, number> = { ApiError: 1, Denial: 1, invalid: 1, rateLimited: 0, setUpFault: 0 };

function calledBy(node: Node | undefined): string {
  if (node?.type !== "CallExpression" && node?.type !== "NewExpression") return "";
  const called = node.callee.type === "MemberExpression" ? node.callee.property : node.callee;
  return called.type === "Identifier" ? called.name : "";
}

const argumentsOf = (node: Node | undefined): Node[] => (node && "arguments" in node ? node.arguments : []);

/** Whether it is SQL, the API's reference, mail, or an error that no screen shows. */
function isForOthers(node: Node, source: Source): boolean {
  const parent = source.parents.get(node);
  if (!parent || parent.type === "TaggedTemplateExpression") return !!parent;
  const isGivenAway = /^(t|rich|msg|marked|describe|meta|wordSet|(Config|OAuth|Scim)?Error)$/.test(calledBy(parent));
  return (isGivenAway && argumentsOf(parent).includes(node)) || isForOthers(parent, source);
}

function messagesAt(node: Node, source: Source): string[] {
  const parent = source.parents.get(node);
  const isRefusal = argumentsOf(parent)[REFUSALS[calledBy(parent)] ?? -1] === node;
  if (!isRefusal && node.type !== "TemplateLiteral" && node.type !== "Literal") return [];
  if (isForOthers(node, source)) return [];
  // A declaration's sentences are the API's reference.
  const mayBeSentence = !source.files.get(node)?.includes("contract/api");
  return source
    .wordingsOf(node)
    .flatMap((whole) => inPlainWords(whole).split(BETWEEN))
    .map((text) => text.trim().replace(FIELD_NAME, ""))
    .filter((text) => isRefusal || (mayBeSentence && SENTENCES.test(text)) || PROBLEM.test(text))
    .filter((text) => hasWords(text) && !WORDS_FOR_PROGRAMS.test(text))
    .map((text) => (SENTENCES.test(text) || (text.endsWith(".") && !PROBLEM.test(text)) ? text : asSentence(text)));
}

function withChoices(text: string): string[] {
  const [where, words] = CHOICES.find(([place]) => place.test(text)) ?? [];
  return where && words ? words.map((word) => text.replace(where, word)) : [text];
}

/** Two values of one name become `{ISSUER}` and `{ISSUER_2}`. */
function numbered(text: string): string {
  const seen: string[] = [];
  return text.replace(/(?<=\{)\w+(?=\})/g, (name) => {
    const count = seen.filter((other) => other === name).length;
    seen.push(name);
    return count > 0 ? `${name}_${count + 1}` : name;
  });
}

/** Each thing that the server can say to a person. */
export function findServerMessages(): string[] {
  const exclude = FILES_FOR_PROGRAMS.map((files) => `src/${files}.ts`);
  const source = readSource(globSync(SERVER, { cwd: root, exclude }).sort());
  const said = [...source.files.keys()].flatMap((node) =>
    messagesAt(node, source).map((text) => ({ text, call: calledBy(source.parents.get(node)) })),
  );
  // Someone who only signs in is not shown the last sentence of these.
  const faults = new Set(said.filter(({ call }) => call === "setUpFault").map(({ text }) => text));
  const texts = said.flatMap(({ text }) => (faults.has(text) ? text.split(/(?<=\.) (?!.*\. )/) : text));
  const byShape = Map.groupBy([...FROM_ZOD.map(asSentence), ...texts.flatMap(withChoices)], (text) =>
    text.replace(/\{\w+\}/g, "{}"),
  );
  return [...byShape.values()].flatMap((alike) => alike.slice(0, 1).map(numbered));
}

if (import.meta.main) console.log(findServerMessages().join("\n"));
