import ipaddr from "ipaddr.js";

type Address = ipaddr.IPv4 | ipaddr.IPv6;
export type Range = [Address, number];

/** Strict: `10.1` and `010.0.0.1` mean different things to different tools. An IPv4-mapped address is its IPv4. */
export function parseAddress(text: string): Address | undefined {
  const valid = ipaddr.IPv4.isValidFourPartDecimal(text) || (!text.includes("%") && ipaddr.IPv6.isValid(text));
  return valid ? ipaddr.process(text) : undefined;
}

/** An address, or a range in CIDR notation. */
export function parseRange(text: string): Range | undefined {
  const [, host = "", length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = parseAddress(host);
  if (!address) return undefined;
  const width = address.kind() === "ipv4" ? 32 : 128;
  const mappedBits = width === 32 && host.includes(":") ? 96 : 0;
  const bits = length === undefined ? width : Number(length) - mappedBits;
  return bits >= 0 && bits <= width ? [address, bits] : undefined;
}

export function inRanges(ip: string | null, ranges: readonly Range[]): boolean {
  const address = ip === null ? undefined : parseAddress(ip);
  return ranges.some(([base, bits]) => address?.kind() === base.kind() && address.match(base, bits));
}

/** What limits count by. One IPv6 customer holds a whole /64. */
export function networkOf(ip: string | null): string {
  const address = ip === null ? undefined : parseAddress(ip);
  if (!address) return "unknown";
  return address instanceof ipaddr.IPv6 ? address.parts.slice(0, 4).join(":") : address.toString();
}

/** The origin as a browser sends it, if the text is an http(s) origin and nothing more. */
export function parseOrigin(text: string): string | undefined {
  const url = URL.parse(text);
  const isOrigin = url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/` && !/[*%]/.test(text);
  return isOrigin ? url.origin : undefined;
}
