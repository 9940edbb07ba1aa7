// Works out what a string expression can say, by following its constants, parameters and calls through the source.
import { readFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { type ESTree, parseSync } from "vite";
import { root } from "../bin/bootstrap.js";

export type Node = ESTree.Node;
type Call = ESTree.CallExpression | ESTree.NewExpression;
type Callable = ESTree.Function | ESTree.ArrowFunctionExpression;

export interface Source {
  /** Every node, with its file. */
  files: Map<Node, string>;
  parents: Map<Node, Node>;
  /**
   * What it can say, with `{A_PLACEHOLDER}` for each value that only a request knows. A whole sentence that is set into
   * another text has a line of its own.
   */
  wordingsOf(node: Node): string[];
}

const PLACEHOLDER = /\{[A-Z_]+\}/g;
/** Names whose values stay values, even where the source spells some of them out. */
const VALUES = /^(permissions?|named|name|providerName|quoteAll|shorten)$/;
/** Properties that carry words to another file of their folder. */
const CARRIED = /^(who|summary|whyUntold)$/;

export const hasWords = (text: string): boolean => /[a-z]{2}/.test(text.replace(PLACEHOLDER, ""));
const isCall = (node: Node): node is Call => node.type === "CallExpression" || node.type === "NewExpression";
const isCallable = (node?: Node): node is Callable =>
  /^(Arrow)?Function(Declaration|Expression)$/.test(`${node?.type}`);

const apart = (text: string): string => (/^ ?[A-Z].* .*(\. ?|: \{\w+\})$/.test(text) ? `\n${text}\n` : text);

function childrenOf(node: Node): Node[] {
  return Object.values(node)
    .flat()
    .filter((child) => typeof child?.type === "string");
}

/** `role.name` gives "role", and `quote(server.issuer)` "issuer". */
function nameOf(node: Node | undefined): string {
  if (node?.type === "Identifier") return node.name;
  if (node?.type === "MemberExpression") {
    const name = node.computed ? "name" : nameOf(node.property);
    return /^(name|id|length|join|map|slice|flat|replace|keys|get|find|to\w+String)$/.test(name)
      ? nameOf(node.object)
      : name;
  }
  if (node?.type === "ConditionalExpression") return nameOf(node.consequent);
  if (node?.type !== "CallExpression") return node ? nameOf(childrenOf(node)[0]) : "value";
  const called = nameOf(node.callee);
  const [result] = /Date$|^domain/.exec(called) ?? [];
  const isOfArgument = node.callee.type === "Identifier" || /^(stringify|format)$/.test(called);
  const subject = node.arguments.map(nameOf).find((name) => !/^(config|type)$/.test(name));
  return result ?? (isOfArgument ? (subject ?? called) : called);
}

function placeholderFor(node: Node): string {
  const words = nameOf(node).replace(/(?<=[a-z])(?=[A-Z])/g, "_");
  return `{${words.toUpperCase().replace(/[^A-Z_]/g, "")}}`;
}

function returnsOf(node: Node): Node[] {
  if (node.type === "ReturnStatement") return node.argument ? [node.argument] : [];
  return childrenOf(node).flatMap((child) => (isCallable(child) ? [] : returnsOf(child)));
}

export function readSource(paths: string[]): Source {
  const files = new Map<Node, string>();
  const parents = new Map<Node, Node>();
  const programs = new Map<string, Node>();
  for (const path of paths) {
    const add = (node: Node): void => {
      files.set(node, path);
      for (const child of childrenOf(node)) {
        parents.set(child, node);
        add(child);
      }
    };
    const { program } = parseSync(path, readFileSync(join(root, path), "utf8"));
    programs.set(path, program);
    add(program);
  }

  /** A constant's value, a function, or a parameter. */
  function declared(name: string, scope: Node | undefined): Node | undefined {
    if (!scope) return undefined;
    const isNamed = (node: Node | null): boolean => node?.type === "Identifier" && node.name === name;
    const names = (node: Node): boolean => isNamed(node) || childrenOf(node).some(names);
    const parameter = isCallable(scope) && scope.params.find(names);
    if (parameter) return parameter;
    for (const child of childrenOf(scope)) {
      const each = (child.type === "ExportNamedDeclaration" && child.declaration) || child;
      if (each.type === "FunctionDeclaration" && isNamed(each.id)) return each;
      if (each.type === "ImportDeclaration" && each.specifiers.some(({ local }) => isNamed(local)))
        return declared(name, programs.get(posix.join(`${files.get(scope)}/..`, each.source.value)));
      const found = each.type === "VariableDeclaration" && each.declarations.find(({ id }) => names(id));
      if (found) return (isNamed(found.id) && found.init) || undefined;
    }
    return declared(name, parents.get(scope));
  }

  const calls = new Map<string, Call[]>();
  const carried: { key: Node; value: Node }[] = [];
  for (const node of files.keys()) {
    if (node.type === "Property" && CARRIED.test(nameOf(node.key))) carried.push(node);
    if (isCall(node) && node.callee.type === "Identifier")
      calls.set(node.callee.name, [...(calls.get(node.callee.name) ?? []), node]);
  }

  function argumentsFor(parameter: Node, callable: Callable): Node[] {
    const holder = parents.get(callable);
    const name = nameOf(callable.id ?? (holder?.type === "VariableDeclarator" ? holder.id : undefined));
    const place = (callable.params as Node[]).indexOf(parameter);
    // In its own file it may have been handed on, under the same name.
    const own = (calls.get(name) ?? []).filter(
      (call) => files.get(call) === files.get(callable) || declared(name, call) === callable,
    );
    return own.flatMap((call) => call.arguments[place] ?? []);
  }

  /** The expressions that a name or a call stands for. */
  function behind(node: Node): Node[] {
    if (VALUES.test(nameOf(node.type === "CallExpression" ? node.callee : node))) return [];
    if (node.type === "CallExpression" && node.callee.type === "MemberExpression")
      return nameOf(node.callee.property) === "replace" ? [node.callee.object] : [];
    if (node.type === "CallExpression" && node.callee.type === "Identifier") {
      const callable = declared(node.callee.name, node);
      if (!isCallable(callable) || !callable.body) return [];
      return callable.body.type === "BlockStatement" ? returnsOf(callable.body) : [callable.body];
    }
    const value = node.type === "Identifier" ? declared(node.name, node) : undefined;
    const holder = value && parents.get(value);
    if (value && !isCallable(holder)) return [value];
    if (value?.type === "Identifier" && isCallable(holder)) return argumentsFor(value, holder);
    const isNearby = (other: Node): boolean => dirname(`${files.get(other)}`) === dirname(`${files.get(node)}`);
    return carried.filter((each) => nameOf(each.key) === nameOf(node) && isNearby(each.key)).map((each) => each.value);
  }

  function wordingsOf(node: Node, within: Node[] = []): string[] {
    const of = (part: Node): string[] => (within.includes(part) ? [] : wordingsOf(part, [...within, node]));
    const joined = (parts: Node[]): string[] =>
      parts
        .map((part) => (part.type === "TemplateElement" ? of(part) : of(part).map(apart)))
        .reduce((heads, tails) => heads.flatMap((head) => tails.map((tail) => head + tail)));
    if (node.type === "Literal" && typeof node.value === "string") return [node.value];
    if (node.type === "TemplateElement") return [node.value.cooked ?? ""];
    if (node.type === "TemplateLiteral") return joined(childrenOf(node).sort((a, b) => a.start - b.start));
    if (node.type === "Identifier" && node.name === "undefined") return [];
    if (node.type === "ParenthesizedExpression") return of(node.expression);
    let found: string[];
    if (node.type === "BinaryExpression" && node.operator === "+") found = joined([node.left, node.right]);
    else if (node.type === "ConditionalExpression") found = [node.consequent, node.alternate].flatMap(of);
    else if (node.type === "LogicalExpression")
      found = (node.operator === "&&" ? [node.right] : [node.left, node.right]).flatMap(of);
    else found = behind(node).flatMap(of);
    return found.some((text) => hasWords(text) || text === ".") ? [...new Set(found)] : [placeholderFor(node)];
  }

  return { files, parents, wordingsOf };
}
