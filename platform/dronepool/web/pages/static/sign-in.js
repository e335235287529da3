// Two short cuts on the sign-in page. Its form works without them.
const form = document.querySelector("#sign-in");

function submit(token) {
  form.elements.token.value = token;
  form.submit();
}

// The link that `dronepool serve` prints carries the token in its fragment, which no server or log sees.
const linked = new URLSearchParams(location.hash.slice(1)).get("token");
if (linked) {
  history.replaceState(null, "", location.pathname);
  submit(linked);
}

async function ask(path, options) {
  const response = await fetch(path, options);
  const body = await response.json();
  if (!response.ok) throw new Error(body.detail);
  return body;
}

async function signInWithWallet() {
  const [address] = await window.ethereum.request({ method: "eth_requestAccounts" });
  const { message } = await ask(`/v1/sign-in?address=${address}`);
  const bytes = Array.from(new TextEncoder().encode(message), (byte) => byte.toString(16).padStart(2, "0"));
  const signature = await window.ethereum.request({ method: "personal_sign", params: [`0x${bytes.join("")}`, address] });
  const headers = { "Content-Type": "application/json" };
  submit((await ask("/v1/sign-in", { method: "POST", headers, body: JSON.stringify({ message, signature }) })).token);
}

if (window.ethereum) {
  const button = document.querySelector("#wallet");
  button.hidden = false;
  button.addEventListener("click", () =>
    signInWithWallet().catch((error) => {
      document.querySelector("#complaint").textContent = error.message;
    }),
  );
}
