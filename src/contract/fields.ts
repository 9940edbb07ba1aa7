import * as z from "zod";

const ATOM = "[\\p{L}\\p{M}\\p{N}!#$%&'*+/=?^_`{|}~-]+";
const LABEL = "[\\p{L}\\p{N}][\\p{L}\\p{M}\\p{N}-]*";
const ADDRESS = new RegExp(`^${ATOM}(?:\\.${ATOM})*@${LABEL}(?:\\.${LABEL})+$`, "u");

/**
 * Takes out what a copy and paste leaves in an address unseen, and writes its domain in one way: all in its own script,
 * or all as `xn--`.
 */
export function tidyAddress(text: string): string {
  const visible = text
    .replace(/\p{Default_Ignorable_Code_Point}/gu, "")
    .trim()
    .normalize();
  return visible.replace(/(?<=@)[^@]*$/, (typed) => {
    const domain = typed.normalize("NFKC").toLowerCase();
    const isMixed = domain.includes("xn--") && /^[\p{L}\p{M}\p{N}.-]+$/u.test(domain) && /\P{ASCII}/u.test(domain);
    return isMixed && URL.canParse(`http://${domain}`) ? new URL(`http://${domain}`).hostname : domain;
  });
}

function addressField(tidy: (text: string) => string): z.ZodPipe<z.ZodString, z.ZodString> {
  const address = z
    .string()
    .trim()
    .toLowerCase()
    .normalize()
    .overwrite(tidy)
    .max(254, { abort: true })
    .refine(
      (value) => ADDRESS.test(value) || ADDRESS.test(tidyAddress(value)),
      "must be an email address, such as ada@example.com",
    );
  // The length comes first, in a stage of its own: normalizing a long run of combining marks takes quadratic time.
  return z
    .string()
    .max(1000)
    .meta({ examples: ["ada@example.com"] })
    .pipe(address);
}

export const email = addressField(tidyAddress);
/** For finding an account, which may have been stored before addresses were tidied. */
export const typedEmail = addressField((text) => text);

// Counted in characters as people see them, so an emoji is one.
export const newPassword = z
  .string()
  .refine((value) => [...value].length >= 8 && [...value].length <= 256, "must be 8 to 256 characters")
  .meta({ minLength: 8, maxLength: 256 });
export const givenPassword = z.string().min(1).max(512);

export const name = z.string().trim().min(1, "must not be empty").max(200);
export const description = z.string().max(2000).nullable();
export const id = z.string().min(1).max(128);
export const externalId = z.string().min(1, "must not be empty").max(255);
export const token = z.string().min(1).max(2048);
export const locale = z.string().min(1).max(35).describe("One of the languages that are offered, such as de.");
export const search = z.string().max(200).optional();
export const flag = z.stringbool().default(false);

export const guest = z.literal(true).optional().describe("The role is a guest's. Left out otherwise.");

export const text = z.string();
export const maybeText = text.nullable();
export const count = z.int();
export const time = z.iso.datetime({ offset: true });
export const maybeTime = time.nullable();
export const roleId = text.describe(
  "owner, admin, user, a configured role's key, or the id of a workspace's own role.",
);
export const version = text.describe("Changes with each edit. Send it with one, so as not to undo another.");
export const sentVersion = z
  .string()
  .max(64)
  .optional()
  .describe("As it was read. If it has changed since, the answer is 409 `edit_conflict`.");
export const done = z.object({ ok: z.boolean() });

export const pageQuery = z.object({
  page: z.coerce.number<number>().int().min(1).max(1_000_000).default(1),
  limit: z.coerce.number<number>().int().min(1).max(100).default(20),
  cursor: z.string().max(200).optional().describe("Empty for the first page, then `meta.next_cursor`."),
});

export const pageMeta = z.object({ total: count, page: count, limit: count, pages: count, total_pages: count });
export const cursorMeta = z.object({ limit: count, next_cursor: maybeText });
export type PageMeta = z.infer<typeof pageMeta>;
export type CursorMeta = z.infer<typeof cursorMeta>;

/** Counted as JSON in UTF-8. */
export function ofAtMost<Schema extends z.ZodType>(bytes: number, schema: Schema): Schema {
  const fits = (value: unknown): boolean => jsonBytes(value) <= bytes;
  return schema.refine(fits, `must be at most ${bytes} bytes as JSON`);
}

/** A PATCH body. One that names no known field is a typo, not a success. */
export function patch<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodObject<{ -readonly [Key in keyof Shape]: z.ZodOptional<Shape[Key]> }> {
  const names = Object.keys(shape).filter((name) => name !== "version");
  return z
    .object(shape)
    .partial()
    .refine((body) => names.some((name) => name in body), `send at least one of: ${names.join(", ")}`);
}

/** How much room a value takes as JSON. */
export function jsonBytes(value: unknown): number {
  return new TextEncoder().encode(JSON.stringify(value)).length;
}
