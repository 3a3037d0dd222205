"""Small made-up networks in other tools' formats. A space in the text below ends a line."""


def write_dhnx(folder):
    _write(
        folder,
        {
            "producers": "id,lat,lon 0,48.0,9.0",
            "forks": "id,lat,lon 0,48.0,9.004",
            "consumers": "id,lat,lon,active 0,48.001,9.004,1 1,47.999,9.004,0",
            "pipes": "id,from_node,to_node,length,diameter,heat_transfer_coefficient,roughness "
            "0,producers-0,forks-0,300,80,0.9,0.1 1,forks-0,consumers-0,110,50,0.9,0.1 "
            "2,forks-0,consumers-1,110,50,0.9,0.1",
            "sequences/consumers-mass_flow": "snapshot,0 0,1.5 1,0.5",
            "sequences/consumers-delta_temp_drop": "snapshot,0 0,30 1,25",
            "sequences/producers-temp_inlet": "snapshot,0 0,90 1,80",
            "sequences/environment-temp_env": "snapshot,temp_env 0,5 1,5",
        },
    )


def write_opendhn(folder):
    pipe = "250,0.05,0.003,0.028,0.03,0.1"
    _write(
        folder,
        {
            "network/pipes": "pipe_id,inlet_node,outlet_node,is_supply,length,d_int,t_int,t_ins,lambda_ins,"
            f"roughness Ps,As,Bs,True,{pipe} Pr,Br,Ar,False,{pipe}",
            "network/nodes": "node_id,x,y,z As,0,0,5 Ar,0,0,5 Bs,250,0,9 Br,250,0,9",
            "network/substations": "sub_id,inlet_node,outlet_node S,Bs,Br",
            "network/heating_stations": "hs_id,inlet_node,outlet_node H,Ar,As",
            "data/power": ",H,S CASE,99000,90000",
            "data/supply_temperature": ",H,S CASE,80,78",
            "data/return_temperature": ",H,S CASE,44,45",
        },
    )


def _write(folder, tables):
    for name, text in tables.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / f"{name}.csv").write_text(text.replace(" ", "\n"))
