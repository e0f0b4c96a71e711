const HIDDEN = '***';

/** Hides the user, the password and the query of every URL in the text: a signed link keeps its key there. */
export function redactUrls(text: string): string {
  return text.replace(/:\/\/[^\s"<>]+/g, (url) =>
    // The first form is a password with a slash that was not escaped.
    url.replace(/^:\/\/(?:[^/:@[]*:(?!\d+\/).*|[^/]*)@/, `://${HIDDEN}@`).replace(/\?.+/, `?${HIDDEN}`),
  );
}

/** Hides the secrets, as typed and as a URL spells them, and the credentials of URLs. */
export function createRedactor(secrets: readonly string[]): (text: string) => string {
  const spellings = secrets
    .filter(Boolean)
    .flatMap((secret) => [secret, encodeURIComponent(Buffer.from(secret).toString())])
    .sort((a, b) => b.length - a.length);
  return (text) => redactUrls(spellings.reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text));
}
