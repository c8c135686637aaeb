-- routines:format 1

drop trigger log_bills on billing.bill;
drop trigger instead_of_update on public.shaped;
drop trigger instead_of_update on public.flavored;
drop trigger instead_of_insert on public.shaped;
drop trigger instead_of_insert on public.flavored;
drop trigger instead_of_delete on public.shaped;
drop trigger instead_of_delete on public.flavored;

drop view public.shaped;
drop view public.flavored;
drop procedure billing.log_run(billing.bill[]);
drop procedure billing.bill_customers(billing.bill_request[]);
drop function public.shaped_update();
drop function public.shaped_insert();
drop function public.shaped_delete();
drop function public.flavored_update();
drop function public.flavored_insert();
drop function public.flavored_delete();
drop function billing.prorate(numeric, date, date);
drop function billing.price_bills(billing.bill_request[], numeric);
drop function billing.bill_log_bills();
drop type billing.bill_request;
