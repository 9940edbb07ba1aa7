import { Text } from "@radix-ui/themes";
import type { ReactNode } from "react";
import { rich } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";

/** In another tab, so that what was typed stays. */
function linkTo(href: string | undefined): (text: ReactNode) => ReactNode {
  return (text) => (
    <a href={href} target="_blank" rel="noreferrer">
      {text}
    </a>
  );
}

function consent(): ReactNode {
  const [terms, privacy] = [linkTo(product.terms_url), linkTo(product.privacy_url)];
  if (!product.privacy_url) return rich("By continuing, you agree to the <terms>Terms of Service</terms>.", { terms });
  if (!product.terms_url)
    return rich("By continuing, you acknowledge the <privacy>Privacy Policy</privacy>.", { privacy });
  return rich(
    "By continuing, you agree to the <terms>Terms of Service</terms> and acknowledge the <privacy>Privacy Policy</privacy>.",
    { terms, privacy },
  );
}

/** For every screen on which an account can be made. */
export function Terms(): ReactNode {
  if (!product.terms_url && !product.privacy_url) return null;
  return (
    <Text as="p" size="1" color="gray" align="center">
      {consent()}
    </Text>
  );
}
