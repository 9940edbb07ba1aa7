/** An OWASP setting that stays under the Workers limit of N·r·p ≤ 2^20. It takes 16 MiB. */
export const SCRYPT_COST = { N: 2 ** 14, r: 8, p: 5 };
