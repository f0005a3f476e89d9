// Authenticator apps show a code as "123 456". The form is held back while that is put right.
document.addEventListener("before-login", (event) => {
  const { extra } = event.target.elements;
  if (!/\s/.test(extra?.value ?? "")) return;
  event.preventDefault();
  extra.value = extra.value.replace(/\s/g, "");
  Login.submitLoginForm();
});
