-- routines:format 1
-- routines:generated after=2
-- routines:own function billing.bill_log_bills() now=beb4f5f4
-- routines:own function billing.price_bills(billing.bill_request[], numeric) now=5da5db5c with=comment
-- routines:own function billing.prorate(numeric, date, date) now=d27fa04b with=comment
-- routines:own function public.flavored_delete() now=ba85fb3b
-- routines:own function public.flavored_insert() now=519ff0ef
-- routines:own function public.flavored_update() now=70811e00
-- routines:own function public.shaped_delete() now=828f9be7
-- routines:own function public.shaped_insert() now=d8aa4012
-- routines:own function public.shaped_update() now=b992a6de
-- routines:own procedure billing.bill_customers(billing.bill_request[]) now=5753ad5d with=comment
-- routines:own procedure billing.log_run(billing.bill[]) now=5b9ccfd4 with=comment
-- routines:own trigger instead_of_delete on public.flavored now=b64e98c5
-- routines:own trigger instead_of_delete on public.shaped now=073877b3
-- routines:own trigger instead_of_insert on public.flavored now=3a44a25d
-- routines:own trigger instead_of_insert on public.shaped now=15a7aa51
-- routines:own trigger instead_of_update on public.flavored now=0b2a0116
-- routines:own trigger instead_of_update on public.shaped now=34ccf8d2
-- routines:own trigger log_bills on billing.bill now=a53c2efe with=comment
-- routines:own type billing.bill_request now=1658d8db with=comment
-- routines:own view public.flavored now=162c6378 with=comment,defaults
-- routines:own view public.shaped now=b9cf3586 with=comment,defaults

create type billing.bill_request as (
  customer_id integer,
  bill_to date,
  note text
);
comment on type billing.bill_request is 'A customer, and the last day to bill them for.';

create function billing.bill_log_bills()
returns trigger
language plpgsql
as $$
    declare
      issued billing.bill[] := array(select row(each_row.id, each_row.customer_id, each_row.bill_to, each_row.amount, each_row.note, each_row.issued_at)::billing.bill from inserted as each_row);
    begin
      call billing.log_run(issued);
      return null;
    end$$;

create function billing.price_bills(requests billing.bill_request[], discount numeric default '0')
returns table (customer_id integer, amount numeric)
language sql stable
as $$
    select r.customer_id, round(sum(u.cost) * (1 - discount), 2) as amount
    from unnest(requests) r
    join billing.usage u on u.customer_id = r.customer_id and u.day <= r.bill_to
    where not exists (select from billing.bill b where b.customer_id = u.customer_id and b.bill_to >= u.day)
    group by r.customer_id$$;
comment on function billing.price_bills(billing.bill_request[], numeric) is 'Prices each customer''s unbilled usage up to the requested day.';

create function billing.prorate(monthly numeric, first_day date, last_day date)
returns table (daily_rate numeric, amount numeric)
language sql immutable
as $$
    select rate, case when days = days_in_month then monthly else rate * days end
    from (
      select
        last_day - first_day + 1 as days,
        extract(day from date_trunc('month', first_day::timestamp) + interval '1 month - 1 day') as days_in_month
    ) period,
    round(monthly / days_in_month, 2) as rate$$;
comment on function billing.prorate(numeric, date, date) is E'The part of a monthly amount that falls on some days of one month.\nThe daily rate is rounded to cents, but a whole month costs the full amount.';

create function public.flavored_insert()
returns trigger
language plpgsql
as $$
begin
  if num_nulls(new.gross_price) = 0 then
    raise generated_always using message = 'column "gross_price" of view public.flavored is generated and cannot be written';
  end if;
  if new.id is null then
    insert into public.things as t (sku, name, description, brand, category, supplier, origin,
      barcode, price, tax_rate, currency, unit, pack_size, in_stock, reorder_at, lead_days,
      weight_g, width_mm, height_mm, depth_mm, is_fragile, is_listed, tags, attributes, image_url,
      launched_on, retired_on, created_at)
    values (new.sku, new.name, new.description, new.brand, new.category, new.supplier, new.origin,
      new.barcode, new.price, new.tax_rate, new.currency, new.unit, new.pack_size, new.in_stock,
      new.reorder_at, new.lead_days, new.weight_g, new.width_mm, new.height_mm, new.depth_mm,
      new.is_fragile, new.is_listed, new.tags, new.attributes, new.image_url, new.launched_on,
      new.retired_on, new.created_at)
    returning t.id, t.sku, t.name, t.description, t.brand, t.category, t.supplier, t.origin,
      t.barcode, t.price, t.tax_rate, t.gross_price, t.currency, t.unit, t.pack_size, t.in_stock,
      t.reorder_at, t.lead_days, t.weight_g, t.width_mm, t.height_mm, t.depth_mm, t.is_fragile,
      t.is_listed, t.tags, t.attributes, t.image_url, t.launched_on, t.retired_on, t.created_at
    into new.id, new.sku, new.name, new.description, new.brand, new.category, new.supplier,
      new.origin, new.barcode, new.price, new.tax_rate, new.gross_price, new.currency, new.unit,
      new.pack_size, new.in_stock, new.reorder_at, new.lead_days, new.weight_g, new.width_mm,
      new.height_mm, new.depth_mm, new.is_fragile, new.is_listed, new.tags, new.attributes,
      new.image_url, new.launched_on, new.retired_on, new.created_at;
  else
    insert into public.things as t (id, sku, name, description, brand, category, supplier, origin,
      barcode, price, tax_rate, currency, unit, pack_size, in_stock, reorder_at, lead_days,
      weight_g, width_mm, height_mm, depth_mm, is_fragile, is_listed, tags, attributes, image_url,
      launched_on, retired_on, created_at)
    values (new.id, new.sku, new.name, new.description, new.brand, new.category, new.supplier,
      new.origin, new.barcode, new.price, new.tax_rate, new.currency, new.unit, new.pack_size,
      new.in_stock, new.reorder_at, new.lead_days, new.weight_g, new.width_mm, new.height_mm,
      new.depth_mm, new.is_fragile, new.is_listed, new.tags, new.attributes, new.image_url,
      new.launched_on, new.retired_on, new.created_at)
    returning t.id, t.sku, t.name, t.description, t.brand, t.category, t.supplier, t.origin,
      t.barcode, t.price, t.tax_rate, t.gross_price, t.currency, t.unit, t.pack_size, t.in_stock,
      t.reorder_at, t.lead_days, t.weight_g, t.width_mm, t.height_mm, t.depth_mm, t.is_fragile,
      t.is_listed, t.tags, t.attributes, t.image_url, t.launched_on, t.retired_on, t.created_at
    into new.id, new.sku, new.name, new.description, new.brand, new.category, new.supplier,
      new.origin, new.barcode, new.price, new.tax_rate, new.gross_price, new.currency, new.unit,
      new.pack_size, new.in_stock, new.reorder_at, new.lead_days, new.weight_g, new.width_mm,
      new.height_mm, new.depth_mm, new.is_fragile, new.is_listed, new.tags, new.attributes,
      new.image_url, new.launched_on, new.retired_on, new.created_at;
  end if;
  if not found then
    return null;
  end if;
  insert into public.flavored_things as t (thing_id, flavor, sweetness)
  values (new.id, new.flavor, new.sweetness)
  returning t.flavor, t.sweetness
  into new.flavor, new.sweetness;
  return new;
end
$$;

create function public.shaped_insert()
returns trigger
language plpgsql
as $$
begin
  if num_nulls(new.gross_price) = 0 then
    raise generated_always using message = 'column "gross_price" of view public.shaped is generated and cannot be written';
  end if;
  if new.id is null then
    insert into public.things as t (sku, name, description, brand, category, supplier, origin,
      barcode, price, tax_rate, currency, unit, pack_size, in_stock, reorder_at, lead_days,
      weight_g, width_mm, height_mm, depth_mm, is_fragile, is_listed, tags, attributes, image_url,
      launched_on, retired_on, created_at)
    values (new.sku, new.name, new.description, new.brand, new.category, new.supplier, new.origin,
      new.barcode, new.price, new.tax_rate, new.currency, new.unit, new.pack_size, new.in_stock,
      new.reorder_at, new.lead_days, new.weight_g, new.width_mm, new.height_mm, new.depth_mm,
      new.is_fragile, new.is_listed, new.tags, new.attributes, new.image_url, new.launched_on,
      new.retired_on, new.created_at)
    returning t.id, t.sku, t.name, t.description, t.brand, t.category, t.supplier, t.origin,
      t.barcode, t.price, t.tax_rate, t.gross_price, t.currency, t.unit, t.pack_size, t.in_stock,
      t.reorder_at, t.lead_days, t.weight_g, t.width_mm, t.height_mm, t.depth_mm, t.is_fragile,
      t.is_listed, t.tags, t.attributes, t.image_url, t.launched_on, t.retired_on, t.created_at
    into new.id, new.sku, new.name, new.description, new.brand, new.category, new.supplier,
      new.origin, new.barcode, new.price, new.tax_rate, new.gross_price, new.currency, new.unit,
      new.pack_size, new.in_stock, new.reorder_at, new.lead_days, new.weight_g, new.width_mm,
      new.height_mm, new.depth_mm, new.is_fragile, new.is_listed, new.tags, new.attributes,
      new.image_url, new.launched_on, new.retired_on, new.created_at;
  else
    insert into public.things as t (id, sku, name, description, brand, category, supplier, origin,
      barcode, price, tax_rate, currency, unit, pack_size, in_stock, reorder_at, lead_days,
      weight_g, width_mm, height_mm, depth_mm, is_fragile, is_listed, tags, attributes, image_url,
      launched_on, retired_on, created_at)
    values (new.id, new.sku, new.name, new.description, new.brand, new.category, new.supplier,
      new.origin, new.barcode, new.price, new.tax_rate, new.currency, new.unit, new.pack_size,
      new.in_stock, new.reorder_at, new.lead_days, new.weight_g, new.width_mm, new.height_mm,
      new.depth_mm, new.is_fragile, new.is_listed, new.tags, new.attributes, new.image_url,
      new.launched_on, new.retired_on, new.created_at)
    returning t.id, t.sku, t.name, t.description, t.brand, t.category, t.supplier, t.origin,
      t.barcode, t.price, t.tax_rate, t.gross_price, t.currency, t.unit, t.pack_size, t.in_stock,
      t.reorder_at, t.lead_days, t.weight_g, t.width_mm, t.height_mm, t.depth_mm, t.is_fragile,
      t.is_listed, t.tags, t.attributes, t.image_url, t.launched_on, t.retired_on, t.created_at
    into new.id, new.sku, new.name, new.description, new.brand, new.category, new.supplier,
      new.origin, new.barcode, new.price, new.tax_rate, new.gross_price, new.currency, new.unit,
      new.pack_size, new.in_stock, new.reorder_at, new.lead_days, new.weight_g, new.width_mm,
      new.height_mm, new.depth_mm, new.is_fragile, new.is_listed, new.tags, new.attributes,
      new.image_url, new.launched_on, new.retired_on, new.created_at;
  end if;
  if not found then
    return null;
  end if;
  insert into public.shaped_things as t (thing_id, shape, corners)
  values (new.id, new.shape, new.corners)
  returning t.shape, t.corners
  into new.shape, new.corners;
  return new;
end
$$;

create procedure billing.bill_customers(requests billing.bill_request[], out billed integer)
language plpgsql
as $$
    begin
      -- Two runs take turns over the customers that they share, so no usage is billed twice.
      perform from billing.customer c
      where c.id in (select r.customer_id from unnest(requests) r)
      order by c.id for no key update;

      insert into billing.bill (customer_id, bill_to, amount, note)
      select p.customer_id, r.bill_to, p.amount, r.note
      from billing.price_bills(requests) p
      join unnest(requests) r using (customer_id);
      get diagnostics billed = row_count;
    end$$;
comment on procedure billing.bill_customers(billing.bill_request[]) is 'Issues a bill to each of the customers who has unbilled usage.';

create procedure billing.log_run(issued billing.bill[])
language sql
as $$
    insert into billing.run (bills, total)
    select count(*), sum(b.amount) from unnest(issued) b having count(*) > 0$$;
comment on procedure billing.log_run(billing.bill[]) is 'Adds a set of new bills to the log of billing runs.';

create view public.flavored as
select
  things.id,
  things.sku,
  things.name,
  things.description,
  things.brand,
  things.category,
  things.supplier,
  things.origin,
  things.barcode,
  things.price,
  things.tax_rate,
  things.gross_price,
  things.currency,
  things.unit,
  things.pack_size,
  things.in_stock,
  things.reorder_at,
  things.lead_days,
  things.weight_g,
  things.width_mm,
  things.height_mm,
  things.depth_mm,
  things.is_fragile,
  things.is_listed,
  things.tags,
  things.attributes,
  things.image_url,
  things.launched_on,
  things.retired_on,
  things.created_at,
  flavored_things.flavor,
  flavored_things.sweetness
from public.things
join public.flavored_things on flavored_things.thing_id = things.id;
alter view public.flavored alter price set default 0;
alter view public.flavored alter tax_rate set default 0.2;
alter view public.flavored alter currency set default 'EUR'::bpchar;
alter view public.flavored alter unit set default 'piece'::text;
alter view public.flavored alter pack_size set default 1;
alter view public.flavored alter in_stock set default 0;
alter view public.flavored alter lead_days set default 7;
alter view public.flavored alter is_fragile set default false;
alter view public.flavored alter is_listed set default true;
alter view public.flavored alter tags set default '{}'::text[];
alter view public.flavored alter created_at set default now();
alter view public.flavored alter sweetness set default 3;
comment on view public.flavored is 'Things with a flavor, read and written as one table.';

create view public.shaped as
select
  things.id,
  things.sku,
  things.name,
  things.description,
  things.brand,
  things.category,
  things.supplier,
  things.origin,
  things.barcode,
  things.price,
  things.tax_rate,
  things.gross_price,
  things.currency,
  things.unit,
  things.pack_size,
  things.in_stock,
  things.reorder_at,
  things.lead_days,
  things.weight_g,
  things.width_mm,
  things.height_mm,
  things.depth_mm,
  things.is_fragile,
  things.is_listed,
  things.tags,
  things.attributes,
  things.image_url,
  things.launched_on,
  things.retired_on,
  things.created_at,
  shaped_things.shape,
  shaped_things.corners
from public.things
join public.shaped_things on shaped_things.thing_id = things.id;
alter view public.shaped alter price set default 0;
alter view public.shaped alter tax_rate set default 0.2;
alter view public.shaped alter currency set default 'EUR'::bpchar;
alter view public.shaped alter unit set default 'piece'::text;
alter view public.shaped alter pack_size set default 1;
alter view public.shaped alter in_stock set default 0;
alter view public.shaped alter lead_days set default 7;
alter view public.shaped alter is_fragile set default false;
alter view public.shaped alter is_listed set default true;
alter view public.shaped alter tags set default '{}'::text[];
alter view public.shaped alter created_at set default now();
comment on view public.shaped is 'Things with a shape, read and written as one table.';

create function public.flavored_delete()
returns trigger
language plpgsql
as $$
begin
  perform from public.things as t where t.id = old.id for update;
  if not found then
    return null;
  end if;
  perform from public.flavored_things as t where t.thing_id = old.id for update;
  if not exists (select from public.flavored as v where v.id = old.id and row(v.*)::record *= row(old.*)::record) then
    raise serialization_failure using message = 'a row of view public.flavored was changed by another write; try again';
  end if;
  delete from public.flavored_things as t where t.thing_id = old.id;
  delete from public.things as t where t.id = old.id;
  if not found then
    return null;
  end if;
  return old;
end
$$;

create function public.flavored_update()
returns trigger
language plpgsql
as $$
begin
  if row(new.gross_price)::record *<> row(old.gross_price)::record then
    raise generated_always using message = 'column "gross_price" of view public.flavored is generated and cannot be written';
  end if;
  perform from public.things as t where t.id = old.id for no key update;
  if not found then
    return null;
  end if;
  perform from public.flavored_things as t where t.thing_id = old.id for no key update;
  if not exists (select from public.flavored as v where v.id = old.id and row(v.*)::record *= row(old.*)::record) then
    raise serialization_failure using message = 'a row of view public.flavored was changed by another write; try again';
  end if;
  if row(new.id, new.sku, new.name, new.description, new.brand, new.category, new.supplier,
    new.origin, new.barcode, new.price, new.tax_rate, new.currency, new.unit, new.pack_size,
    new.in_stock, new.reorder_at, new.lead_days, new.weight_g, new.width_mm, new.height_mm,
    new.depth_mm, new.is_fragile, new.is_listed, new.tags, new.attributes, new.image_url,
    new.launched_on, new.retired_on, new.created_at)::record
    *<> row(old.id, old.sku, old.name, old.description, old.brand, old.category, old.supplier,
      old.origin, old.barcode, old.price, old.tax_rate, old.currency, old.unit, old.pack_size,
      old.in_stock, old.reorder_at, old.lead_days, old.weight_g, old.width_mm, old.height_mm,
      old.depth_mm, old.is_fragile, old.is_listed, old.tags, old.attributes, old.image_url,
      old.launched_on, old.retired_on, old.created_at)::record then
    update public.things as t
    set id = new.id, sku = new.sku, name = new.name, description = new.description,
      brand = new.brand, category = new.category, supplier = new.supplier, origin = new.origin,
      barcode = new.barcode, price = new.price, tax_rate = new.tax_rate, currency = new.currency,
      unit = new.unit, pack_size = new.pack_size, in_stock = new.in_stock,
      reorder_at = new.reorder_at, lead_days = new.lead_days, weight_g = new.weight_g,
      width_mm = new.width_mm, height_mm = new.height_mm, depth_mm = new.depth_mm,
      is_fragile = new.is_fragile, is_listed = new.is_listed, tags = new.tags,
      attributes = new.attributes, image_url = new.image_url, launched_on = new.launched_on,
      retired_on = new.retired_on, created_at = new.created_at
    where t.id = old.id
    returning t.id, t.sku, t.name, t.description, t.brand, t.category, t.supplier, t.origin,
      t.barcode, t.price, t.tax_rate, t.gross_price, t.currency, t.unit, t.pack_size, t.in_stock,
      t.reorder_at, t.lead_days, t.weight_g, t.width_mm, t.height_mm, t.depth_mm, t.is_fragile,
      t.is_listed, t.tags, t.attributes, t.image_url, t.launched_on, t.retired_on, t.created_at
    into new.id, new.sku, new.name, new.description, new.brand, new.category, new.supplier,
      new.origin, new.barcode, new.price, new.tax_rate, new.gross_price, new.currency, new.unit,
      new.pack_size, new.in_stock, new.reorder_at, new.lead_days, new.weight_g, new.width_mm,
      new.height_mm, new.depth_mm, new.is_fragile, new.is_listed, new.tags, new.attributes,
      new.image_url, new.launched_on, new.retired_on, new.created_at;
    if not found then
      return null;
    end if;
  end if;
  if row(new.flavor, new.sweetness)::record *<> row(old.flavor, old.sweetness)::record then
    update public.flavored_things as t
    set flavor = new.flavor, sweetness = new.sweetness
    where t.thing_id = new.id
    returning t.flavor, t.sweetness
    into new.flavor, new.sweetness;
  end if;
  return new;
end
$$;

create function public.shaped_delete()
returns trigger
language plpgsql
as $$
begin
  perform from public.things as t where t.id = old.id for update;
  if not found then
    return null;
  end if;
  perform from public.shaped_things as t where t.thing_id = old.id for update;
  if not exists (select from public.shaped as v where v.id = old.id and row(v.*)::record *= row(old.*)::record) then
    raise serialization_failure using message = 'a row of view public.shaped was changed by another write; try again';
  end if;
  delete from public.shaped_things as t where t.thing_id = old.id;
  delete from public.things as t where t.id = old.id;
  if not found then
    return null;
  end if;
  return old;
end
$$;

create function public.shaped_update()
returns trigger
language plpgsql
as $$
begin
  if row(new.gross_price)::record *<> row(old.gross_price)::record then
    raise generated_always using message = 'column "gross_price" of view public.shaped is generated and cannot be written';
  end if;
  perform from public.things as t where t.id = old.id for no key update;
  if not found then
    return null;
  end if;
  perform from public.shaped_things as t where t.thing_id = old.id for no key update;
  if not exists (select from public.shaped as v where v.id = old.id and row(v.*)::record *= row(old.*)::record) then
    raise serialization_failure using message = 'a row of view public.shaped was changed by another write; try again';
  end if;
  if row(new.id, new.sku, new.name, new.description, new.brand, new.category, new.supplier,
    new.origin, new.barcode, new.price, new.tax_rate, new.currency, new.unit, new.pack_size,
    new.in_stock, new.reorder_at, new.lead_days, new.weight_g, new.width_mm, new.height_mm,
    new.depth_mm, new.is_fragile, new.is_listed, new.tags, new.attributes, new.image_url,
    new.launched_on, new.retired_on, new.created_at)::record
    *<> row(old.id, old.sku, old.name, old.description, old.brand, old.category, old.supplier,
      old.origin, old.barcode, old.price, old.tax_rate, old.currency, old.unit, old.pack_size,
      old.in_stock, old.reorder_at, old.lead_days, old.weight_g, old.width_mm, old.height_mm,
      old.depth_mm, old.is_fragile, old.is_listed, old.tags, old.attributes, old.image_url,
      old.launched_on, old.retired_on, old.created_at)::record then
    update public.things as t
    set id = new.id, sku = new.sku, name = new.name, description = new.description,
      brand = new.brand, category = new.category, supplier = new.supplier, origin = new.origin,
      barcode = new.barcode, price = new.price, tax_rate = new.tax_rate, currency = new.currency,
      unit = new.unit, pack_size = new.pack_size, in_stock = new.in_stock,
      reorder_at = new.reorder_at, lead_days = new.lead_days, weight_g = new.weight_g,
      width_mm = new.width_mm, height_mm = new.height_mm, depth_mm = new.depth_mm,
      is_fragile = new.is_fragile, is_listed = new.is_listed, tags = new.tags,
      attributes = new.attributes, image_url = new.image_url, launched_on = new.launched_on,
      retired_on = new.retired_on, created_at = new.created_at
    where t.id = old.id
    returning t.id, t.sku, t.name, t.description, t.brand, t.category, t.supplier, t.origin,
      t.barcode, t.price, t.tax_rate, t.gross_price, t.currency, t.unit, t.pack_size, t.in_stock,
      t.reorder_at, t.lead_days, t.weight_g, t.width_mm, t.height_mm, t.depth_mm, t.is_fragile,
      t.is_listed, t.tags, t.attributes, t.image_url, t.launched_on, t.retired_on, t.created_at
    into new.id, new.sku, new.name, new.description, new.brand, new.category, new.supplier,
      new.origin, new.barcode, new.price, new.tax_rate, new.gross_price, new.currency, new.unit,
      new.pack_size, new.in_stock, new.reorder_at, new.lead_days, new.weight_g, new.width_mm,
      new.height_mm, new.depth_mm, new.is_fragile, new.is_listed, new.tags, new.attributes,
      new.image_url, new.launched_on, new.retired_on, new.created_at;
    if not found then
      return null;
    end if;
  end if;
  if row(new.shape, new.corners)::record *<> row(old.shape, old.corners)::record then
    update public.shaped_things as t
    set shape = new.shape, corners = new.corners
    where t.thing_id = new.id
    returning t.shape, t.corners
    into new.shape, new.corners;
  end if;
  return new;
end
$$;

create trigger instead_of_insert
instead of insert on public.flavored
for each row
execute function public.flavored_insert();

create trigger instead_of_insert
instead of insert on public.shaped
for each row
execute function public.shaped_insert();

create trigger log_bills
after insert on billing.bill
referencing new table as inserted
for each statement
execute function billing.bill_log_bills();
comment on trigger log_bills on billing.bill is 'Logs each statement that issues bills, whether one or a million.';

create trigger instead_of_delete
instead of delete on public.flavored
for each row
execute function public.flavored_delete();

create trigger instead_of_delete
instead of delete on public.shaped
for each row
execute function public.shaped_delete();

create trigger instead_of_update
instead of update on public.flavored
for each row
execute function public.flavored_update();

create trigger instead_of_update
instead of update on public.shaped
for each row
execute function public.shaped_update();
