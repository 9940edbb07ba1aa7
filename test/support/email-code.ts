import { must, personFrom } from "./callers.ts";

/** The codes that were mailed to an address, newest first. */
export async function mailedCodes(service, email) {
  return (await service.mail(email)).flatMap(({ text }) => /^\d{6}$/m.exec(text) ?? []);
}

export async function askForCode(service, email, options) {
  await must(service.anonymous.post("/auth/code/send", { email }, options));
  return (await mailedCodes(service, email))[0];
}

/** Asks for a code and gives it. Resolves to the answer, whatever it is. */
export async function tryByCode(service, email, options) {
  return service.anonymous.post("/auth/code", { email, code: await askForCode(service, email, options) }, options);
}

export async function signInByCode(service, email, options) {
  return personFrom(service, await must(tryByCode(service, email, options)));
}
