#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

void R_init_dsurv_extendr(DllInfo *dll);
void register_extendr_panic_hook(void);

/* Referring to the Rust library from here is also what makes the linker keep it. */
void attribute_visible R_init_dsurv(DllInfo *dll) {
  register_extendr_panic_hook();
  R_init_dsurv_extendr(dll);
}
