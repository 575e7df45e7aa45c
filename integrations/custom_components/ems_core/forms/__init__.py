"""Forms made from the library's models. `fields` and `pages` import no Home Assistant, so the build can use them."""
