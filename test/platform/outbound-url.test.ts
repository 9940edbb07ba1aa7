import { expect, test } from "vitest";
import { outboundProblem } from "../../src/platform/http/outbound-url.ts";

// A pure function: none of these addresses is ever called.
const allowed = (url) => [false, true].map((loopback) => outboundProblem(url, loopback) === undefined);

test.each([
  "https://api.openai.com/v1",
  "https://example.com:8443/a?b",
  "https://8.8.8.8/",
  "https://[2606:4700::1111]/",
])("%s is public", (url) => {
  expect(allowed(url)).toEqual([true, true]);
});

test.each(
  [
    "127.0.0.1:11434",
    "localhost",
    "LOCALHOST.",
    "model.localhost",
    "127.1",
    "0x7f.1",
    "2130706433",
    "0177.0.0.1",
    "[::1]",
    "[::ffff:127.0.0.1]",
  ].flatMap((host) => [`http://${host}/`, `https://${host}/`]),
)("%s is loopback, allowed only by the setting", (url) => {
  expect(allowed(url)).toEqual([false, true]);
});

test.each([
  ...[
    "10.0.0.1",
    "172.16.0.1",
    "192.168.1.1",
    "169.254.1.1",
    "100.64.0.1",
    "0.0.0.0",
    "224.0.0.1",
    "255.255.255.255",
    "0xa000001",
  ].map((host) => `https://${host}/`),
  ...["::", "fd00::1", "fe80::1", "::ffff:10.0.0.1", "::10.0.0.1", "64:ff9b::a00:1", "2002:a00:1::", "fec0::1"].map(
    (host) => `https://[${host}]/`,
  ),
  ...["intranet", "printer.local", "db.internal", "db.internal."].map((host) => `https://${host}/`),
  "http://example.com/",
  "https://user:secret@example.com/",
  "ftp://example.com/",
  "file:///etc/hosts",
  "example.com",
  "",
])("%j is never allowed", (url) => {
  expect(allowed(url)).toEqual([false, false]);
});
